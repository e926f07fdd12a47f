"""Green's preconditioner: the inverse stiffness of a uniform reference medium."""

from fe_spectral.compute.memory import Reals
from fe_spectral.elements.spectral import SpectralElement
from fe_spectral.linalg.base import LinearTask
from fe_spectral.linalg.preconditioners.base import Preconditioner
from fe_spectral.linalg.preconditioners.reference import Reference
from fe_spectral.linalg.uniform_medium import UniformMedium
from fe_spectral.physics.tangent import Tangent


class Green(Preconditioner):
    def __init__(self, element: SpectralElement) -> None:
        self._element = element

    def set_up(self, tangent: Tangent, task: LinearTask) -> None:
        self._reference = Reference(self._element, tangent, task)
        self.modulus = self._reference.modulus
        self._medium = UniformMedium(self._element, self._reference.stiffness, tangent.dtype)

    def apply(self, forces: Reals, out: Reals) -> float:
        return self._reference.solve_mean(forces, out) + self._element.grid.sum(self._medium.solve(forces, out))
