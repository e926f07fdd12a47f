"""What the elements' kernels add up over the points while they have strain and stress in registers."""

from typing import NamedTuple

import numpy as np

from fe_spectral.base.arrays import Array
from fe_spectral.compute.jit import inline
from fe_spectral.compute.memory import Reals
from fe_spectral.compute.simd import Pack, splat, total
from fe_spectral.compute.tuples import Packs, added, dot, filled
from fe_spectral.physics.base import Physics

#: The places in an array of totals; the components of the stress start at the last.
SQUARE, ANTIPLANE, WORK, STRESS = range(4)


class Sums(NamedTuple):
    """Partial sums, in the kernel's precision."""

    stress: Packs
    square: Pack  # stress : stress
    antiplane: Pack  # its antiplane part
    work: Pack  # strain : stress


def blank_totals(physics: Physics) -> Array:
    return np.zeros(STRESS + physics.size)


@inline
def no_sums(physics: Physics, array: Reals) -> Sums:
    zero = splat(array, 0.0)
    return Sums(filled(physics.components, zero), zero, zero, zero)


@inline
def add_point(physics: Physics, sums: Sums, strain: Packs, stress: Packs) -> Sums:
    return Sums(
        added(sums.stress, stress),
        sums.square + physics.square(stress),
        sums.antiplane + physics.antiplane_square(stress),
        sums.work + dot(strain, stress),
    )


@inline
def add_to_totals(sums: Sums, totals: Array) -> None:
    totals[SQUARE] += total(sums.square)
    totals[ANTIPLANE] += total(sums.antiplane)
    totals[WORK] += total(sums.work)
    for c in range(len(sums.stress)):
        totals[STRESS + c] += total(sums.stress[c])
