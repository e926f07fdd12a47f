"""Bounds on the effective conductivity."""

from fe_spectral.analysis.mixing import arithmetic_and_harmonic, shifted_harmonic, turned_matrices
from fe_spectral.base import notes
from fe_spectral.base.arrays import Array
from fe_spectral.materials.conductor import principal_values
from fe_spectral.model.assignment import Assignment
from fe_spectral.model.conductors import tensors_of
from fe_spectral.model.element_choice.geometry import fractions
from fe_spectral.physics.conduction import CONDUCTION

#: A cell near a bound, such as one of dilute spheres, passes it by a little on any grid. This much deserves a word.
_BEYOND = 0.01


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


def bounded_mean(tensor: Array, planar: bool) -> float:
    """Return what the Hashin-Shtrikman bounds hold for in any cell, isotropic or not."""
    return float(tensor.diagonal()[: 2 if planar else 3].mean())


def warn_if_beyond(mean: float, bounds: tuple[float, float]) -> None:
    lower, upper = bounds
    if mean > (1 + _BEYOND) * upper:
        where = f"{100 * (mean / upper - 1):.0f} % above the upper"
    elif 0 < mean < (1 - _BEYOND) * lower:
        where = f"{100 * (1 - mean / lower):.0f} % below the lower"
    else:
        return
    notes.warn(
        f"the mean conductivity is {where} Hashin-Shtrikman bound, so it is off by at least that much: "
        "the phases have features of too few voxels"
    )
