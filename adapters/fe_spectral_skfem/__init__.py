"""scikit-fem's side of fe-spectral: the FE reference, meshes in, and materials in a macro model."""

from typing import Any

from fe_spectral.base.plugins import lazy_names

_HOMES = {"cell_from_mesh": "meshes", "MacroMaterial": "macro"}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    return lazy_names(__name__, _HOMES, name)
