"""Trigonometric interpolation."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from fe_spectral.base.arrays import Array
from fe_spectral.base.errors import InputError
from fe_spectral.base.validation import Count, checked


def interpolate(field: ArrayLike, shape: Sequence[int]) -> Array:
    """Evaluate the trigonometric polynomial through voxel-centre values at the centres of a finer grid.

    ``shape`` gives the new sizes of the leading axes; further axes hold components.

    >>> interpolate([1.0, 2.0, 6.0], [9])[1::3].round(12)
    array([1., 2., 6.])
    """
    values = np.asarray(field, dtype=float)
    sizes = checked("shape", shape, list[Count])
    if len(sizes) > values.ndim or any(fine < coarse for fine, coarse in zip(sizes, values.shape)):
        raise InputError(f"shape = {sizes}: it must be at least as fine as the field, whose shape is {values.shape}")
    for axis, (fine, coarse) in enumerate(zip(sizes, values.shape)):
        if fine > coarse:
            modes = np.fft.rfft(np.moveaxis(values, axis, -1), norm="forward")
            modes *= np.exp(1j * np.pi * np.arange(coarse // 2 + 1) * (1 / fine - 1 / coarse))
            if coarse % 2 == 0:  # the Nyquist mode is shared between two opposite frequencies
                modes[..., -1] /= 2
            values = np.moveaxis(np.fft.irfft(modes, fine, norm="forward"), -1, axis)
    return values
