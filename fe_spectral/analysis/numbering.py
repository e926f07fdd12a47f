"""NOEL for cells that are made from another one."""

import copy
import dataclasses
import math
from collections.abc import Iterable

import numpy as np

from fe_spectral.base.host import Host
from fe_spectral.materials.base import Material
from fe_spectral.model.cell import Cell


def with_element_numbers(cell: Cell, materials: Iterable[Material]) -> Cell:
    """Return a cell whose voxels keep their NOEL when it is cut up, if a user's law may look its data up by that."""
    if all(type(material).__module__.startswith("fe_spectral.") for material in materials):
        return cell
    numbers = np.arange(1, math.prod(cell.shape) + 1)
    host = cell.host or Host(numbers, np.arange(len(numbers)).reshape(cell.shape))
    if host.noel is not None:
        return cell
    noel = np.zeros(len(host.numbers), np.int64)
    noel[host.rows] = numbers.reshape(cell.shape, order="F")
    numbered = copy.copy(cell)
    numbered.host = dataclasses.replace(host, noel=noel)
    return numbered
