"""An element's stiffness in Fourier space, for any uniform medium.

For every element here, the symbol of the integral of N,j N,l is a product of one factor for each axis: a
``curvature`` where both derivatives act along it, a ``slope`` where one does, and a ``mass`` where none does. The
stiffness at a frequency is therefore a sum of three x factors, each times a matrix that depends on the column.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fe_spectral.base.arrays import Array
from fe_spectral.physics.voigt import PAIRS


@dataclass(frozen=True)
class Factors:
    """The factors of one integration rule; each array is (mass, slope, curvature) by frequency or column."""

    x: Array  # 3x3: the rule's factors along x as combinations of the element's
    y: Array
    z: Array


class Symbol:
    def __init__(self, along_x: Array, rules: Sequence[Factors], weights: Array, scale: float) -> None:
        """``weights`` turn a sum over columns into a dot product of vectors; ``scale`` multiplies the solution."""
        self.along_x = along_x
        self.weights = weights
        self.scale = scale
        orders = np.array([np.bincount(pair, minlength=3) for pair in PAIRS])
        #: For each rule and pair of derivatives: its share of each x factor, and its factor for each column.
        self.shares = np.concatenate([rule.x[orders[:, 0]] for rule in rules])
        self.columns = np.concatenate([rule.y[orders[:, 1]] * rule.z[orders[:, 2]] for rule in rules])
