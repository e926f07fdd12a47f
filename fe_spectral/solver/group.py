"""The integration points of one material: their state, and calls of the law on batches of them."""

from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum

import numpy as np

from fe_spectral.base.arrays import Array
from fe_spectral.base.errors import Cutback, InputError, MaterialError, NotFinite, describe
from fe_spectral.compute.memory import Reals
from fe_spectral.elements.base import Element
from fe_spectral.materials.base import Clock, Places, Points, blank_tangent, state_width
from fe_spectral.materials.differences import derivative, difference_tangent
from fe_spectral.model.assignment import Assignment
from fe_spectral.physics.small_strain import RADIAL
from fe_spectral.physics.voigt import ENGINEERING, RADIAL_MODULUS, dense_tangent, von_mises
from fe_spectral.solver import transfer
from fe_spectral.solver.initial_state import initial_values

BATCH = 4096
#: A direction in strain space with no symmetry, along which tangents are audited.
_PROBE = np.array([0.41, -0.67, 0.13, 0.59, -0.31, 0.83])


class Sum(IntEnum):
    """What ``Group.update`` adds up: the squares of stress and of the tangent's two parts, and audited faults."""

    STRESS = 0
    SYMMETRIC = 1
    SKEW = 2
    WRONG_TANGENTS = 3


class Group:
    """Points are ordered by voxel and then within it. Their state is held in the material's frame."""

    def __init__(self, element: Element, assignment: Assignment, number: int) -> None:
        self.assignment = assignment
        self.element = element
        self.physics = element.physics
        self.material = assignment.materials[number]
        self.name = assignment.name(number)
        self.voxels = assignment.voxels_of(number)
        self.per_voxel = len(element.points)
        #: Where each point is in a field over the whole cell.
        self.places = (self.voxels[:, None] + element.grid.voxels * np.arange(self.per_voxel)).ravel()
        self.slots = element.blocks.slots(self.voxels).ravel()
        #: The rotations of stress from the material's frames, and which of them each voxel has.
        self.rotations: Array | None = None
        self.chosen: Array | None = None
        if assignment.is_oriented(number):
            axes, self.chosen = assignment.axes(number, self.voxels)
            self.rotations = self.physics.rotation(axes)
        self.free_strains = self.material.free_strains()
        widths = {"strain": self.physics.size, "stress": self.physics.size, "statev": self.material.nstate}
        self.old = {name: np.zeros((len(self.places), width)) for name, width in widths.items()}
        self.new = {name: np.zeros_like(values) for name, values in self.old.items()}
        self._initial = list(initial_values(assignment, number))
        #: The initial stress, which a law in total form would forget.
        self._prestress: Array | None = None
        if self.material.total_form and any(initial.variable == "stress" for initial in self._initial):
            self.impose_initial_values()
            self._prestress = self.old["stress"].copy()
        self.differences = self.material.tangent == "finite-difference"
        #: An audit has found the law's tangent wanting.
        self.off = False
        #: Points that move fast get their secant in place of their tangent: see ``_blend_secant``.
        self.blending = False
        spacing = element.cell.spacing[: 2 if element.cell.planar else 3]
        self._celent = float(np.prod(spacing) ** (1 / len(spacing)))
        self._known_places: dict[int, Places] = {}
        self._buffers: dict[int, tuple[Array, Array]] = {}

    @property
    def compact(self) -> bool:
        return self.material.compact_tangent and not self.differences and self.rotations is None

    def batches(self) -> list[slice]:
        return [slice(start, min(start + BATCH, len(self.places))) for start in range(0, len(self.places), BATCH)]

    def _points(self, rows: slice, lane: int, clock: Clock, free: Array) -> Points:
        """Return a batch in its state at the start of the increment; ``dstran`` is left to the caller."""
        if lane not in self._buffers:
            size = min(BATCH, len(self.places))
            self._buffers[lane] = np.zeros((size, self.physics.size)), blank_tangent(self.material, size)
        dstran, ddsdde = (buffer[: rows.stop - rows.start] for buffer in self._buffers[lane])
        ddsdde.fill(0.0)
        for name in ("stress", "statev"):
            self.new[name][rows] = self.old[name][rows]
        stress, statev, stran = self.new["stress"][rows], self.new["statev"][rows], self.old["strain"][rows]
        stran.flags.writeable = False
        points = Points(stress, statev, ddsdde, stran, dstran, clock, celent=self._celent, free_strain=free, lane=lane)
        points.locate = lambda: self._located(rows.start, rows.stop)
        points.labels = lambda: self._labels(rows)
        return points

    def _labels(self, rows: slice) -> Reals:
        return self.assignment.phases[self.voxels[np.arange(rows.start, rows.stop) // self.per_voxel]]

    def _located(self, start: int, stop: int) -> Places:
        if start not in self._known_places:
            self._known_places[start] = self._locate(np.arange(start, stop))
        return self._known_places[start]

    def _locate(self, points: Reals) -> Places:
        cell = self.element.cell
        (voxel, within) = np.divmod(points, self.per_voxel)
        indices = self.element.grid.voxel_numbers(self.voxels[voxel])
        coords = (indices.T + 0.5 + self.element.points[within] / 2) * cell.spacing + cell.origin
        return self.assignment.noel(self.voxels[voxel]), within + 1, coords

    def _where(self, point: int) -> str:
        voxel = self.element.grid.voxel_numbers(self.voxels[point // self.per_voxel])
        return f"voxel {tuple(voxel.tolist())} (element {self._locate(np.array([point]))[0][0]})"

    @contextmanager
    def guarded(self, first: int = 0) -> Iterator[None]:
        """Turn whatever the law raises into an error that names it, and the voxel if that is known."""
        try:
            with np.errstate(all="ignore"):
                yield
        except MaterialError as error:
            place = "" if error.point is None else f" at {self._where(first + error.point)}"
            raise MaterialError(f"{self.name} stopped{place}: {error}") from error
        except (Cutback, MemoryError):
            raise
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None
        except (Exception, SystemExit) as error:
            raise MaterialError(f"{self.name} raised {describe(error)}") from error

    def initialise(self, rows: slice, lane: int, clock: Clock) -> None:
        points = self._points(rows, lane, clock, np.zeros_like(self.free_strains))
        with self.guarded(rows.start):
            self.material.initialise(points)
        self.old["statev"][rows] = points.statev

    def impose_initial_values(self) -> None:
        """Put a deck's initial conditions into the committed state."""
        for variable, covered, values in self._initial:
            if variable == "stress":
                target = self.old["stress"]
            elif columns := self.material.state_columns(variable):
                target = self.old["statev"][:, columns]
            else:
                continue
            width = min(target.shape[1], values.shape[1])
            target[covered.repeat(self.per_voxel), :width] = values[:, :width].repeat(self.per_voxel, axis=0)

    def update(
        self, rows: slice, lane: int, clock: Clock, factors: Array, field: Array, tangents: Reals, audit: bool
    ) -> Array:
        """Take the strain of a batch from ``field``, put its stress there, and its tangent in ``tangents``."""
        points = self._points(rows, lane, clock, factors @ self.free_strains)
        places = self.places[rows]
        strain = self.new["strain"][rows]
        rotation = None
        before = strain.copy() if self.blending else None
        transfer.gather(self.physics, field, places, strain)
        if self.rotations is not None and self.chosen is not None:
            rotation = self.rotations[self.chosen[np.arange(rows.start, rows.stop) // self.per_voxel]]
            strain[:] = np.einsum("pij,pi->pj", rotation, strain)
        transfer.take_increment(self.physics, strain, points.free_strain[1], points.stran, points.dstran)
        sums = np.zeros(len(Sum))
        stress, tangent, sums[Sum.WRONG_TANGENTS] = self._call(points, rows, audit)
        if before is not None and tangent.ndim == 2:
            _blend_secant(tangent, strain, before)
        if self._prestress is not None:
            stress += self._prestress[rows]
        if rotation is not None:
            stress = np.einsum("pij,pj->pi", rotation, stress)
            tangent = rotation @ dense_tangent(tangent) @ rotation.swapaxes(1, 2)
        sums[Sum.STRESS] = transfer.scatter(self.physics, self.physics.engineering, stress, places, field)
        if tangent.ndim == 3:
            sums[Sum.SYMMETRIC], sums[Sum.SKEW] = transfer.scatter_dense(
                self.physics, tangent, self.slots[rows], tangents
            )
        elif tangents.shape[1] == RADIAL:
            transfer.scatter_compact(tangent, self.slots[rows], tangents)
        else:
            transfer.scatter_expanded(tangent, self.slots[rows], tangents)
        return sums

    def _call(self, points: Points, rows: slice, audit: bool) -> tuple[Array, Array, int]:
        """Run the law; return its checked stress and tangent, and at how many points the audit faults the tangent."""
        own = {"stress": points.stress, "statev": points.statev, "ddsdde": points.ddsdde}
        with self.guarded(rows.start):
            differences = difference_tangent(self.material, points) if self.differences else None
            rate = derivative(self.material, points, _PROBE) if audit else None
            self.material.update(points)
            for name, array in own.items():  # a law may have bound a new array instead of filling ours
                if getattr(points, name) is not array:
                    array[:] = getattr(points, name)
        if not points.pnewdt >= 1:
            raise Cutback(f"{self.name} asks for a shorter increment (PNEWDT = {points.pnewdt:g})", points.pnewdt)
        if differences is not None:
            own["ddsdde"] = differences
        for name, array in own.items():
            if not transfer.all_finite(array.reshape(-1)):
                point = rows.start + int(np.isfinite(array.reshape(len(array), -1)).all(axis=1).argmin())
                raise NotFinite(f"{self.name} returned NaN or infinity in {name.upper()} at {self._where(point)}")
        faults = 0
        if rate is not None:
            error = np.linalg.norm(dense_tangent(own["ddsdde"]) @ _PROBE - rate, axis=1)
            faults = int((error > 1e-3 * np.linalg.norm(rate, axis=1)).sum())
        return own["stress"], own["ddsdde"], faults

    def commit(self) -> None:
        self.old, self.new = self.new, self.old

    def voxel_states(self) -> Iterator[tuple[str, Array]]:
        """Yield each state variable averaged over voxels; tensors come as tensor components in the cell's frame."""
        column = 0
        for name, kind in {} if self.material.quiet_state else self.material.state.items():
            width = state_width(kind)
            values = self.old["statev"][:, column : column + width].reshape(-1, self.per_voxel, width).mean(axis=1)
            column += width
            if kind == "strain":
                values /= ENGINEERING
            yield name, self.to_cell_frame(values, 1) if isinstance(kind, str) else values

    def to_cell_frame(self, tensors: Array, per_voxel: int) -> Array:
        if self.rotations is None:
            return tensors
        by_voxel = tensors.reshape(-1, per_voxel, self.physics.size)
        return np.einsum("vij,vpj->vpi", self.rotations[self.chosen], by_voxel).reshape(tensors.shape)


def _blend_secant(tangent: Array, strain: Array, before: Array) -> None:
    """Move a compact tangent towards the secant, the more the further the strain has moved since ``before``.

    Where a law in total form is much softer than its secant, Newton overshoots a small strain by more than it
    started from. The secant does not, and as a point settles it gets its tangent back.
    """
    size, move = (von_mises(tensor / ENGINEERING) for tensor in (strain, strain - before))
    settled = np.divide(size - move, size, out=np.zeros_like(size), where=size > move)
    radial = tangent[:, RADIAL_MODULUS]
    radial *= np.where(radial < 0, settled, 1.0)
