"""FElupe's material protocol, both ways. FElupe itself is never imported."""

from fe_spectral_felupe.materials import FelupeMaterial, ToFelupe

__all__ = ["FelupeMaterial", "ToFelupe"]
