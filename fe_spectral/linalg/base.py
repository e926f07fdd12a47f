"""What Newton asks of a linear solver."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from fe_spectral.base.arrays import Array
from fe_spectral.compute.memory import Reals
from fe_spectral.grid.serial import Part

if TYPE_CHECKING:
    from fe_spectral.physics.tangent import Tangent


@dataclass(frozen=True)
class MeanMap:
    """For a head of the unknowns that is not the mean gradient itself, but coordinates of it.

    A change dc of them changes the mean gradient by ``right`` dc. The residual that belongs to them changes by
    ``left`` times the change of the mean flux, plus ``extra`` dc.
    """

    right: Array
    left: Array
    extra: Array
    symmetric: bool

    def stiffness(self, matrix: Array) -> Array:
        """Return what a uniform medium's matrix is in the coordinates."""
        return self.left @ matrix @ self.right + self.extra


@dataclass(frozen=True)
class LinearTask:
    """How one linearised system is to be solved."""

    free: NDArray[np.bool_]  # the mean strain components that are unknown
    tolerance: float  # relative drop of the residual
    max_iterations: int
    method: Literal["newton-cg", "paper", "basic"] = "newton-cg"
    reference_modulus: float | None = None
    #: The matrix is the last one, and the residual is what its correction left: the iteration may go on.
    resume: bool = False
    #: Minimise the residual and not the energy, which spares a nearly singular tangent its long excursions.
    least_residual: bool = False
    #: The iteration gives up after this many steps without progress, and twice as many as it had taken until then.
    patience: int = 300
    mean_map: MeanMap | None = None
    #: CG tells this by how much each step lowers x . K x + 2 x . residual, and has converged if it answers True.
    enough: Callable[[float], bool] | None = None


@dataclass(frozen=True)
class Correction:
    """``scale * vector`` is to be added to the unknowns. The vector may be shorter than they are."""

    vector: Reals
    scale: float
    iterations: int
    converged: bool
    #: Under ``LinearTask.enough``: the gain that is known to be left in modes too soft for this precision.
    unseen: float = 0.0


class LinearSolver(ABC):
    """Solves with the stiffness of one element."""

    #: Whether the preconditioner of its last step knew where the pores are.
    sees_pores = False

    @abstractmethod
    def solve(self, tangent: "Tangent", residual: Array, task: LinearTask) -> Correction:
        """Solve K correction = -residual."""

    @abstractmethod
    def imbalance(self, forces: Array, precise: bool) -> float:
        """Return the root mean square of G stress, given the forces of that stress. The mean is left out."""

    def unstable_mode(self, tangent: "Tangent", forces: Array, task: LinearTask) -> Reals | None:
        """Look, starting from these forces, for unknowns on which a symmetric K does negative work."""
        return None

    def prefer(self, preconditioner: str) -> None:  # noqa: B027
        """Take note of ``Settings.preconditioner``, before any solve."""

    @property
    def habits(self) -> dict[str, Any]:
        """What its solves have taught it, as plain data for a checkpoint. Setting them makes room for the ``parts``."""
        return {}

    @habits.setter  # noqa: B027
    def habits(self, values: dict[str, Any]) -> None:
        pass

    def parts(self) -> dict[str, Part]:
        """Return the arrays that belong to the ``habits``."""
        return {}

    def release(self) -> None:  # noqa: B027
        """Drop work space; it is taken again when it is needed."""
