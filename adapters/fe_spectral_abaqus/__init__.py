"""Abaqus's side of fe-spectral: compiled UMATs, and keyword decks in and out."""

from typing import Any

from fe_spectral.base.plugins import lazy_names

_HOMES = {"Umat": "umat", "deck_material": "decks.model", "read_deck": "decks.cell", "export_deck": "export"}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    return lazy_names(__name__, _HOMES, name)
