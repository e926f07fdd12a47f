"""Which preconditioner a cell gets."""

import numpy as np

from fe_spectral.base.arrays import Array
from fe_spectral.elements.spectral import SpectralElement
from fe_spectral.linalg.preconditioners.base import Preconditioner
from fe_spectral.linalg.preconditioners.green import Green
from fe_spectral.linalg.preconditioners.jacobi import PlusJacobi
from fe_spectral.physics.tangent import Tangent

#: Beside pores, Jacobi's term pays from this ratio between the solids on.
_JACOBI_CONTRAST = 5.0
_ROWS_AT_ONCE = 65_536


def choose_preconditioner(element: SpectralElement, tangent: Tangent) -> Preconditioner:
    """Choose once for all solves, from the first tangent."""
    green = Green(element)
    table = tangent.coefficients[:, : tangent.form]
    if not len(tangent.index) or table.any(axis=1).all():
        return green
    traces = _traces(tangent, table)
    solids = np.concatenate(element.grid.gather(np.unique(traces[traces > 0])))
    if not len(solids) or solids.max() <= _JACOBI_CONTRAST * solids.min():
        return green
    diagonal = element.diagonal(traces[tangent.index])
    return green if diagonal is None else PlusJacobi(green, diagonal, element.grid)


def _traces(tangent: Tangent, table: Array) -> Array:
    parts = (table[start : start + _ROWS_AT_ONCE].astype(float) for start in range(0, len(table), _ROWS_AT_ONCE))
    return np.concatenate([np.trace(tangent.physics.unpack(rows), axis1=1, axis2=2) for rows in parts])
