import numpy as np
import pytest

from fe_spectral.grid.fft import Transform
from fe_spectral.grid.serial import Grid
from support import assert_close

RANDOM = [tuple(map(int, shape)) for shape in np.random.default_rng(0).integers(1, 45, (12, 3))]


@pytest.mark.parametrize("dtype, tolerance", [(np.float32, 2e-6), (np.float64, 1e-14)])
@pytest.mark.parametrize("shape", [(1, 1, 1), (5, 1, 7), (267, 89, 1), (1, 9, 2), (64, 32, 48), (2, 1009, 1), *RANDOM])
def test_agrees_with_numpy_and_inverts(shape, dtype, tolerance):
    grid = Grid(shape, threads=3)
    field = np.random.default_rng(1).normal(size=(2, grid.voxels)).astype(dtype)
    spectrum, back = np.zeros((2, 2, shape[0], grid.width)), np.empty_like(field)

    def keep(part, start, stop):
        spectrum[..., start:stop] = part[..., start:stop]

    Transform(grid, 2, dtype).convolve(field, keep, back)
    expected = np.fft.rfftn(field.reshape(2, -1, grid.rows, grid.length).astype(float), axes=(1, 2, 3))
    assert_close(spectrum, np.stack([expected.real, expected.imag], axis=1).reshape(spectrum.shape), tolerance)
    assert_close(back / grid.voxels, field, tolerance)
