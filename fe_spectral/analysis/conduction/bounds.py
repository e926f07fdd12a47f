"""Bounds on the effective conductivity."""

from fe_spectral.analysis.mixing import arithmetic_and_harmonic, shifted_harmonic, turned_matrices
from fe_spectral.base.arrays import Array
from fe_spectral.materials.conductor import principal_values
from fe_spectral.model.assignment import Assignment
from fe_spectral.model.conductors import tensors_of
from fe_spectral.model.element_choice.geometry import fractions
from fe_spectral.physics.conduction import CONDUCTION


def wiener(assignment: Assignment) -> tuple[Array, Array]:
    """Return the harmonic and the arithmetic mean of the tensors. The first is zero if anything insulates."""
    tensors = tensors_of(assignment)
    insulates = not all(principal_values(tensor).all() for tensor in tensors)
    shares = (turned_matrices(assignment, CONDUCTION, number) for number in range(len(tensors)))
    upper, lower = arithmetic_and_harmonic(assignment, CONDUCTION, shares, insulates)
    return lower, upper


def hashin_shtrikman(assignment: Assignment) -> tuple[float, float] | None:
    """Return the lower and the upper bound, if every phase is isotropic. Those of a 2D cell are for its plane."""
    if not all(conductor.isotropic for conductor in assignment.materials):
        return None
    values = tensors_of(assignment)[:, 0, 0]
    dimensions = 2 if assignment.cell.planar else 3

    def bound(reference: float) -> float:
        return shifted_harmonic(fractions(assignment), values, (dimensions - 1) * reference)

    return bound(values.min()), bound(values.max())
