"""The `[[material]]` tables of a case file as conduction reads them. No mechanical model is loaded."""

import difflib
from typing import Any, NamedTuple

import numpy as np

from fe_spectral.base.arrays import Array
from fe_spectral.base.errors import InputError, located
from fe_spectral.base.validation import checked, known_keys
from fe_spectral.io.case.material_tables import angles_of, fillings, split_material
from fe_spectral.io.case.models import COMMON_KEYS, CONDUCTIVITY
from fe_spectral.io.images.image import Image
from fe_spectral.materials.conductor import conductivity_tensor, is_isotropic
from fe_spectral.model.cell import Cell
from fe_spectral.model.orientations import Orientations

#: A model's key that is this much like "orientation" is that word misspelt.
_MISSPELT = 0.85


class Conductivities(NamedTuple):
    #: Turned by the key ``orientation`` already; None for the labels of a table that gives no conductivity.
    tensors: dict[Any, Array | None]
    has_orientation_key: bool


def place_conductivities(tables: list[dict[str, Any]], image: Image, cell: Cell) -> Conductivities:
    tensors: dict[Any, Array | None] = {}
    has_orientation_key = False
    for number, (table, (phases, filling)) in enumerate(zip(tables, fillings(tables, image, cell)), 1):
        with located(f"[[material]] {number}"):
            placing, keys = split_material(table)
            tensor = _tensor(keys)
            angles = angles_of(placing, filling)
        has_orientation_key |= angles is not None
        if angles is not None and tensor is not None and not is_isotropic(tensor):
            axes = Orientations.bunge({0: angles}).of_labels(np.zeros(1, int))[0]
            tensor = axes @ tensor @ axes.T
        tensors[phases] = tensor
    return Conductivities(tensors, has_orientation_key)


def is_for_conduction_alone(tables: list[dict[str, Any]]) -> bool:
    """Return whether some table has a conductivity and no model, so that the case cannot serve mechanics."""
    return any({key.lower() for key in table} & {"model", CONDUCTIVITY} == {CONDUCTIVITY} for table in tables)


def _tensor(keys: dict[str, Any]) -> Array | None:
    own = known_keys({k: v for k, v in keys.items() if k.lower() in ("model", CONDUCTIVITY)}, ("model", CONDUCTIVITY))
    model = checked("model", own.get("model", ""), str).lower()
    if model in ("", "void"):
        known_keys(keys, ("model", CONDUCTIVITY, "orientation", *(COMMON_KEYS if model else ())))
    elif ".py:" not in model:  # a user's law may call its parameters anything
        for key in difflib.get_close_matches("orientation", [key.lower() for key in keys], cutoff=_MISSPELT):
            raise InputError(f"unknown key '{key}'; did you mean 'orientation'?")
    if CONDUCTIVITY in own:
        return conductivity_tensor(own[CONDUCTIVITY])
    return np.zeros((3, 3)) if model == "void" else None
