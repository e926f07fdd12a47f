"""One cycle of multigrid as a preconditioner."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray
from scipy import ndimage

from fe_spectral.compute.memory import Reals
from fe_spectral.elements.linear import LinearElement
from fe_spectral.linalg.base import LinearTask
from fe_spectral.linalg.preconditioners.base import Preconditioner
from fe_spectral.linalg.preconditioners.multigrid.fine import FineLevel
from fe_spectral.linalg.preconditioners.multigrid.hierarchy import build
from fe_spectral.linalg.preconditioners.multigrid.medium import Medium, isotropic_moduli
from fe_spectral.linalg.preconditioners.reference import Reference
from fe_spectral.physics.small_strain import ISOTROPIC
from fe_spectral.physics.tangent import Tangent

#: Tangents that can change are compared with the medium after this many cycles; a set-up costs about ten.
_CYCLES_BETWEEN_CHECKS = 100
#: The levels are built anew if, since they were, one modulus has changed by this factor more than another.
_STALE = 10.0


class Multigrid(Preconditioner):
    """Its levels serve every parity class, and every tangent that is near the one that they were built for."""

    local = True

    def __init__(self, element: LinearElement) -> None:
        self._element = element
        #: Those of the medium, where the tangent can change, and the cycles since they were compared with it.
        self.moduli: Reals | None = None
        self.cycles = 0
        self._levels: dict[Any, FineLevel] = {}
        self._nearest: tuple[NDArray[np.int32], NDArray[np.int32]] | None = None

    def resume(self, cycles: int) -> None:
        """Make room for the ``moduli`` of a checkpoint."""
        self.cycles = cycles
        self.moduli = np.zeros((ISOTROPIC, self._element.grid.voxels), np.float32)

    def set_up(self, tangent: Tangent, task: LinearTask) -> None:
        element = self._element
        self._reference = Reference(element, tangent, task)
        self.modulus = self._reference.modulus
        self._held = [element.reflections.held(odd, element.fft_fields) for odd in element.reflections.classes]
        if not len(tangent.index):
            self._follow(tangent)
        if tangent.dtype not in self._levels:
            moduli = isotropic_moduli(element, tangent) if self.moduli is None else self.moduli.astype(tangent.dtype)
            self._levels[tangent.dtype] = build(Medium(element, moduli))

    def _follow(self, tangent: Tangent) -> None:
        if self.moduli is not None and self.cycles < _CYCLES_BETWEEN_CHECKS:
            return
        self.cycles = 0
        moduli = isotropic_moduli(self._element, tangent).astype(np.float32)
        if self.moduli is not None:
            solid = ~self._element.void
            changes = moduli[:, solid] / self.moduli[:, solid]
            if changes.max() <= _STALE * changes.min():
                return
        self.moduli = moduli
        self._levels.clear()

    def apply(self, forces: Reals, out: Reals) -> float:
        self.cycles += 1
        classes = self._element.by_class(forces), self._held, self._element.by_class(out)
        return self._reference.solve_mean(forces, out) + sum(map(self._levels[forces.dtype].solve, *classes))

    def unseen(self, dtype: DTypeLike) -> float:
        return self._levels[np.dtype(dtype)].last.unseen

    def complete(self, unknowns: Reals) -> None:
        """A node in a pore follows the nearest one of the solid. What no face holds has a mean of zero."""
        element = self._element
        loose, nearest = self._nearest = self._nearest or _nearest_of_solid(element)
        for field, held in zip(element.by_class(unknowns), self._held):
            for values, faces in zip(field, held):
                values[loose] = values[nearest]
                if not faces.any():
                    values -= values.mean()
            element.nodes.hold(field, held)


def _nearest_of_solid(element: LinearElement) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """Return the nodes that touch no solid, and for each the nearest that does."""
    shape = element.nodes.shape
    loose = element.nodes.sum_around((~element.void).astype(np.int8)).reshape(shape) == 0
    places = ndimage.distance_transform_cdt(loose, "taxicab", return_distances=False, return_indices=True)
    return np.flatnonzero(loose).astype(np.int32), np.ravel_multi_index(places[:, loose], shape).astype(np.int32)
