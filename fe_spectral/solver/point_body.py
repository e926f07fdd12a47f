"""A cell with any materials: state at every integration point, updated in batches on all threads."""

import logging
import math
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from fe_spectral.base.arrays import Array
from fe_spectral.base.errors import NotFinite
from fe_spectral.compute.memory import aligned
from fe_spectral.elements.base import Element, voxel_mean
from fe_spectral.grid.serial import Part
from fe_spectral.materials.base import Clock, state_width
from fe_spectral.model.assignment import Assignment
from fe_spectral.model.steps import Load
from fe_spectral.physics.small_strain import GENERAL, RADIAL, SYMMETRIC
from fe_spectral.physics.tangent import BLOCK, Tangent
from fe_spectral.solver.body import Attempt, Body
from fe_spectral.solver.group import Group, Sum
from fe_spectral.solver.softness import Softness, of_phases, of_points

log = logging.getLogger("fe_spectral")
T = TypeVar("T")
#: A skew part below this fraction of the symmetric one is dropped from the Newton matrix.
_SKEW = 1e-4
#: How many points of each material are looked at to judge its softness.
_SAMPLE = 64
_GOLDEN_RATIO = (1 + 5**0.5) / 2


class PointBody(Body):
    def __init__(self, element: Element, assignment: Assignment) -> None:
        super().__init__(element, assignment)
        with self.grid.together():
            self.groups = [Group(element, assignment, number) for number in range(len(assignment.materials))]
        #: Holds the strain on the way to the materials, and their stress afterwards.
        self._field = aligned((self.physics.size, len(element.points) * self.grid.voxels))
        self._tangent = Tangent(self.physics, RADIAL, aligned((0, 0, BLOCK)), self.blocks)
        self._unsymmetric = False

    def _for_batches(self, function: Callable[[Group, slice, int], T]) -> list[tuple[Group, T]]:
        """Deal the batches to the lanes, always in the same way; a law that is not thread-safe stays on lane 0."""
        lanes: list[list[tuple[Group, slice]]] = [[] for _ in range(self.grid.threads.count)]
        for group in self.groups:
            for turn, rows in enumerate(group.batches()):
                lanes[turn % len(lanes) if group.material.thread_safe else 0].append((group, rows))

        def run(lane: int) -> list[tuple[Group, T]]:
            return [(group, function(group, rows, lane)) for group, rows in lanes[lane]]

        with self.grid.together():
            done = self.grid.threads.each(run, max(1, sum(map(bool, lanes))))
        return [outcome for lane in done for outcome in lane]

    def initialise(self, clock: Clock) -> Array:
        self._for_batches(lambda group, rows, lane: group.initialise(rows, lane, clock))
        total = np.zeros(self.physics.size)
        for group in self.groups:
            group.impose_initial_values()
            if self.assignment.prestressed:
                total += group.to_cell_frame(group.old["stress"], group.per_voxel).sum(axis=0)
        return self.grid.sum(total) / (len(self.element.points) * self.grid.total_voxels)

    def _update(self, unknowns: Array, attempt: Attempt, forces: Array, audited: list[Group]) -> Array:
        """Evaluate; return the sums of ``Group.update`` over the cell, a row for each group."""
        rows = RADIAL if all(group.compact for group in self.groups) else GENERAL if self._unsymmetric else SYMMETRIC
        tangents = self._tangent.coefficients
        if (tangents.shape[1], tangents.dtype) != (rows, self.dtype):
            tangents = aligned((self.blocks.count, rows, BLOCK), self.dtype)
        self.element.strain(unknowns, self._field)
        factors = np.array([self.free_strain_factors(load) for load in (attempt.start, attempt.end)])
        given = attempt.clock, factors, self._field, tangents
        totals = {group: np.zeros(len(Sum)) for group in self.groups}
        for group, sums in self._for_batches(lambda g, rows, lane: g.update(rows, lane, *given, g in audited)):
            totals[group] += sums
        sums = self.grid.sum(np.array(list(totals.values())))
        if not np.isfinite(sums).all():
            raise NotFinite("the stress overflows")
        skew = bool((sums[:, Sum.SKEW] > _SKEW**2 * sums[:, Sum.SYMMETRIC]).any())
        if skew and not self._unsymmetric:
            self._unsymmetric = True
            return self._update(unknowns, attempt, forces, audited)
        self._tangent = Tangent(self.physics, GENERAL if skew else min(rows, SYMMETRIC), tangents, self.blocks)
        self.element.forces(self._field, forces)
        return sums

    def evaluate(self, unknowns: Array, attempt: Attempt, forces: Array) -> float:
        square = self._update(unknowns, attempt, forces, [])[:, Sum.STRESS].sum()
        return math.sqrt(square / (len(self.element.points) * self.grid.total_voxels))

    @property
    def tangent(self) -> Tangent:
        return self._tangent

    def softness(self, free: NDArray[np.bool_], strain: float) -> Softness:
        samples = self.grid.gather([self._sample(group) for group in self.groups])
        solids = []
        for parts, fraction in zip(zip(*samples), self.fractions):
            tangents, stresses = (np.concatenate(arrays) for arrays in zip(*parts))
            if found := of_points(self.physics, tangents, stresses, free, strain):
                solids.append((*found, fraction))
        stresses, moduli, hardens, fractions = np.array(solids).reshape(-1, 4).T
        return of_phases(stresses, moduli, fractions)._replace(hardens=bool(hardens.all()))

    def _sample(self, group: Group) -> tuple[Array, Array]:
        """Return the tangents and stresses of some points, spread so that no period of the cell can hide from them."""
        count = len(group.places)
        points = (np.arange(_SAMPLE if count else 0) * _GOLDEN_RATIO % 1 * count).astype(int)
        return self._tangent.at_slots(group.slots[points]), self._field[:, group.places[points]].T

    def tangents_are_off(self, unknowns: Array, attempt: Attempt, forces: Array) -> bool:
        doubted = [g for g in self.groups if not (g.material.exact_tangent or g.differences or g.off)]
        if doubted:
            faults = self._update(unknowns, attempt, forces, doubted)[:, Sum.WRONG_TANGENTS]
            sizes = self.grid.sum(np.array([len(group.places) for group in self.groups]))
            for group, count, size in zip(self.groups, faults, sizes):
                if count > 0.01 * size:  # a few points always straddle a kink of the law
                    group.off = True
                    log.info("the tangent of %s is inexact; accelerating Newton with BFGS updates", group.name)
        return any(group.off and not group.differences for group in self.groups)

    def blend_secants(self, blending: bool) -> bool:
        changed = [g for g in self.groups if g.material.total_form and g.compact and g.blending != blending]
        for group in changed:
            group.blending = blending
        return bool(changed)

    def use_differences(self) -> bool:
        changed = [g for g in self.groups if g.off and not g.differences and g.material.tangent == "auto"]
        for group in changed:
            group.differences = True
            log.info("the tangent of %s is too poor; using finite differences from here on", group.name)
        return bool(changed)

    @property
    def tangent_findings(self) -> list[Any]:
        return [[group.off, group.differences] for group in self.groups]

    @tangent_findings.setter
    def tangent_findings(self, values: list[Any]) -> None:
        for group, (off, differences) in zip(self.groups, values):
            group.off = bool(off)
            if group.material.tangent == "auto":
                group.differences = bool(differences)

    def commit(self) -> None:
        for group in self.groups:
            group.commit()

    def restored(self, load: Load) -> None:
        for group in self.groups:
            self._field[:, group.places] = group.to_cell_frame(group.old["stress"], group.per_voxel).T

    def voxel_fields(self, unknowns: Array) -> Iterator[tuple[slice, Array, Array]]:
        stress = voxel_mean(self._field, len(self.element.points))
        for voxels, strain in self.element.voxel_strains(unknowns):
            yield voxels, strain, stress[:, voxels]

    def _state_names(self) -> list[dict[str, str]]:
        """Return the field name of each group's variables: their own, unless another group's differs in kind."""
        kinds: dict[str, Any] = dict.fromkeys(("phase", "von_mises", *self.physics.names), object())
        names: list[dict[str, str]] = []
        for number, group in enumerate(self.groups, 1):
            own = group.material.state.items()
            names.append(
                {name: name if kinds.setdefault(name, kind) == kind else f"{name}_{number}" for name, kind in own}
            )
        return names

    def state_fields(self) -> dict[str, Array]:
        fields: dict[str, Array] = {}
        for group, names in zip(self.groups, self._state_names()):
            for name, values in group.voxel_states():
                if names[name] not in fields:
                    fields[names[name]] = np.zeros((self.grid.voxels, state_width(group.material.state[name])))
                fields[names[name]][group.voxels] = values
        return {name: values[:, 0] if values.shape[1] == 1 else values for name, values in fields.items()}

    def tensor_states(self) -> set[str]:
        return {
            names[name]
            for group, names in zip(self.groups, self._state_names())
            for name, kind in group.material.state.items()
            if isinstance(kind, str)
        }

    def parts(self) -> dict[str, Part]:
        sizes = np.array(self.grid.gather([len(group.places) for group in self.groups]))
        return {
            f"material{number}-{name}": Part(values, 0, int(sizes[: self.grid.rank, number].sum()))
            for number, group in enumerate(self.groups)
            for name, values in group.old.items()
        }
