"""A cell whose materials are all linear elastic: a table of stiffnesses, and nothing stored for the points."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from fe_spectral.base.arrays import Array
from fe_spectral.compute.jit import kernel
from fe_spectral.compute.simd import lanes
from fe_spectral.elements.base import Element
from fe_spectral.model.assignment import Assignment
from fe_spectral.model.steps import Load
from fe_spectral.physics.tangent import (
    ISOTROPIC,
    LOOK_UP,
    SQUARE,
    SYMMETRIC,
    UPPER,
    Packed,
    Tangent,
    fetch,
    load_six,
    respond,
    store_six,
    unpack,
)
from fe_spectral.physics.voigt import MANDEL
from fe_spectral.solver.body import Attempt, Body
from fe_spectral.solver.softness import Softness, least_modulus, of_phases


class LinearBody(Body):
    linear = True

    def __init__(self, element: Element, assignment: Assignment) -> None:
        super().__init__(element, assignment)
        materials, grid = assignment.materials, self.grid
        stiffnesses = np.array([material.linear_stiffness() for material in materials])
        form = ISOTROPIC if all(material.isotropic for material in materials) else SYMMETRIC
        # A row for each material, then one for each grain or voxel of the materials that turn.
        index = assignment.material_of_label.astype(np.int32)[assignment.place]
        free_stresses = np.array([m.free_strains() @ c for m, c in zip(materials, stiffnesses)])
        rows, free = [_coefficients(stiffnesses, form)], [free_stresses]
        with grid.together():
            for number in filter(assignment.turns, range(len(materials))):
                voxels = assignment.voxels_of(number)
                rotations, chosen = assignment.rotations(number, voxels)
                index[voxels] = sum(map(len, rows)) + chosen
                rows.append(_coefficients(rotations @ stiffnesses[number] @ rotations.swapaxes(1, 2), form))
                free.append(free_stresses[number] @ rotations.swapaxes(1, 2))
        table = np.pad(np.concatenate(rows), ((0, 0), (0, 6)))
        self._free_stresses = np.concatenate(free)  # for a unit rise in temperature, and for the whole eigenstrain
        self._prestressed = bool(free_stresses.any())
        counts = np.zeros(len(table))
        np.add.at(counts, index, 1.0)
        mean = grid.sum(unpack(np.einsum("r,rc->c", counts, table[:, :form])[None])[0]) / grid.total_voxels
        self._exact = self._rounded = Tangent(form, table, self.blocks, index, mean)
        moduli = np.linalg.eigvalsh(stiffnesses * np.outer(MANDEL, MANDEL))
        traces = np.trace(stiffnesses, axis1=1, axis2=2)
        self._solids = least_modulus(stiffnesses[traces > 0]), self.fractions[traces > 0]
        if traces.any() and not traces.all():
            self.porous_modulus = float(moduli[moduli > 0].min())
            # Soft strands that dangle in pores are all but invisible to a uniform medium.
            if traces.max() > 5 * traces[traces > 0].min():
                self._exact.jacobi = element.jacobi(traces[assignment.material_of_label][assignment.place])
        self.contrast = moduli.max() / moduli[moduli > 0].min() if moduli.any() else 1.0

    def restored(self, load: Load) -> None:
        if self._prestressed:
            self._exact.coefficients[:, -6:] = -np.einsum("d,rdc->rc", self.drivers(load), self._free_stresses)

    def evaluate(self, unknowns: Array, attempt: Attempt, forces: Array) -> float:
        self.restored(attempt.end)
        sums = self.element.apply(self._exact, unknowns, forces, self._prestressed)
        assert sums is not None
        return math.sqrt(sums[SQUARE] / self.grid.total_voxels)

    @property
    def tangent(self) -> Tangent:
        if self._rounded.dtype != self.dtype:
            self._rounded = self._exact.astype(self.dtype)
        return self._rounded

    def softness(self, free: NDArray[np.bool_], strain: float) -> Softness:
        moduli, fractions = self._solids  # the least of all six modes, which holds in every orientation
        return of_phases(moduli * strain, moduli, fractions)

    def voxel_fields(self, unknowns: Array) -> Iterator[tuple[slice, Array, Array]]:
        work = np.empty(LOOK_UP)
        for voxels, strain in self.element.voxel_strains(unknowns):
            stress = np.empty_like(strain)
            _stress(self._exact.packed(self._prestressed), voxels.start, strain.reshape(-1), stress.reshape(-1), work)
            yield voxels, strain, stress


def _coefficients(stiffnesses: Array, form: int) -> Array:
    if form == SYMMETRIC:
        return stiffnesses[:, UPPER[0], UPPER[1]]
    return np.stack([stiffnesses[:, 0, :3].mean(axis=1), 2 * stiffnesses[:, 3, 3]], axis=1)


@kernel
def _stress(tangent: Packed, first: int, strain: Array, stress: Array, work: Array) -> None:
    n = len(strain) // 6
    for k in range(0, n, lanes(strain)):
        data, at, _ = fetch(tangent, 0, first + k, first + n, 1, work)
        store_six(stress, k, n, n - k, respond(tangent, data, at, load_six(strain, k, n, n - k)))
