"""The material of conduction. Users give plain numbers, and never see it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fe_spectral.base.arrays import Array
from fe_spectral.base.errors import InputError
from fe_spectral.base.validation import checked
from fe_spectral.materials.base import BuiltIn

#: kij and kji may differ by this part of the largest entry, as they do when typed to six figures.
_ASYMMETRY = 1e-5
#: A principal value within this part of the greatest is the round-off of a zero.
_ROUND_OFF = 1e-14


def conductivity_tensor(value: Any) -> Array:
    """Return the 3x3 tensor that a number, three principal values or three rows stand for."""
    entries = checked("conductivity", value, float | list[float | list[float]])
    place = f"conductivity = {repr(entries)[:80]}"
    shape = np.array(entries, dtype=object).shape
    if shape not in ((), (3,), (3, 3)) or (shape == (3,) and any(isinstance(entry, list) for entry in entries)):
        raise InputError(f"{place}: give one number, three, or three rows of three, also for a 2D cell")
    tensor = np.array(entries) if shape == (3, 3) else np.eye(3) * entries
    size = np.abs(tensor).max()
    if np.abs(tensor - tensor.T).max() > _ASYMMETRY * size:
        raise InputError(f"{place}: the tensor is not symmetric")
    tensor = tensor / 2 + tensor.T / 2
    if (least := np.linalg.eigvalsh(tensor)[0]) < -_ROUND_OFF * size:
        raise InputError(f"{place}: it is negative in some direction (the least principal value is {least:g})")
    return tensor


def principal_values(tensor: Array) -> Array:
    """Return them in rising order, and exactly zero for a direction that insulates."""
    values = np.linalg.eigvalsh(tensor)
    return np.where(values > _ROUND_OFF * values[-1], values, 0.0)


def is_isotropic(tensor: Array) -> bool:
    return bool(np.abs(tensor - tensor[0, 0] * np.eye(3)).max() <= _ROUND_OFF * tensor[0, 0])


@dataclass(kw_only=True, eq=False)
class Conductor(BuiltIn):
    """flux = ``tensor`` times the gradient, in the material's frame."""

    tensor: Array

    def __post_init__(self) -> None:
        self.isotropic = is_isotropic(self.tensor)

    def linear_stiffness(self) -> Array:
        return self.tensor

    def free_strains(self) -> Array:
        return np.zeros((2, len(self.tensor)))
