"""The seam between a Krylov method and what approximates the inverse stiffness."""

from abc import ABC, abstractmethod

from numpy.typing import DTypeLike

from fe_spectral.compute.memory import Reals
from fe_spectral.linalg.base import LinearTask
from fe_spectral.physics.tangent import Tangent


class Preconditioner(ABC):
    """Symmetric and positive. It works in the precision of the tangent."""

    #: The order of the stiffness that it stands for, once it has been set up.
    modulus: float
    #: It follows the moduli from voxel to voxel, so its measure of a residual makes light of the stress in stiff ones.
    local = False

    @abstractmethod
    def set_up(self, tangent: Tangent, task: LinearTask) -> None:
        """Get ready for a solve with this tangent."""

    @abstractmethod
    def apply(self, forces: Reals, out: Reals) -> float:
        """Write the unknowns that these forces roughly cause, and return the product of the two over the cell."""

    def unseen(self, dtype: DTypeLike) -> float:
        """Return the energy that the last forces have in modes which it knows of, but leaves out in this precision."""
        return 0.0

    def complete(self, unknowns: Reals) -> None:  # noqa: B027
        """Give values to those of a solution's unknowns that ``apply`` has left out, because nothing resists them."""
