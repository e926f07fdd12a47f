import numpy as np
import pytest

import fe_spectral as fs
from support import ELEMENTS, assert_close

SHAPES = [(5, 7, 1), (4, 6, 1), (3, 5, 7), (4, 6, 2), (6, 3, 20), (1, 4, 5), (9, 1, 1)]


def projection(shape, element):
    return fs.Projection(fs.Cell(np.zeros(shape, int), size=[1.3e-6, 0.7e-6, 2e-6], element=element))


@pytest.mark.parametrize("element", ELEMENTS)
@pytest.mark.parametrize("shape", SHAPES)
def test_is_a_self_adjoint_projection_that_removes_the_mean(shape, element):
    G = projection(shape, element)
    a, b = np.random.default_rng(1).normal(size=(2, G.shape[0]))
    assert np.linalg.norm(G @ a) > 0.5 * np.linalg.norm(a) / np.sqrt(2 * G.field_shape[1])  # 3 unknowns a voxel
    assert_close(G @ (G @ a), G @ a, 1e-11)
    assert b @ (G @ a) == pytest.approx(a @ (G.T @ b), rel=1e-10)
    assert np.abs((G @ a).reshape(6, -1).mean(axis=1)).max() < 1e-13


def test_fourier_matches_the_papers_formula_on_an_odd_grid():
    shape, size = (3, 5, 7), [1.0, 2.0, 0.5]
    field = np.random.default_rng(2).normal(size=(3, 3, *shape))
    field += field.swapaxes(0, 1).copy()
    waves = np.array(np.meshgrid(*[np.fft.fftfreq(n, edge / n) for n, edge in zip(shape, size)], indexing="ij"))
    n = waves / np.maximum(np.linalg.norm(waves, axis=0), 1e-300)
    traction = np.einsum("ij...,j...->i...", np.fft.fftn(field, axes=(2, 3, 4)), n)
    modes = n[:, None] * traction + traction[:, None] * n - n[:, None] * n * (n * traction).sum(axis=0)
    expected = np.fft.ifftn(modes, axes=(2, 3, 4)).real

    def mandel(t):
        return np.array([t[0, 0], t[1, 1], t[2, 2], *(2**0.5 * t[i, j] for i, j in ((0, 1), (0, 2), (1, 2)))]).ravel()

    assert_close(fs.Projection(fs.Cell(np.zeros(shape, int), size)) @ mandel(field), mandel(expected), 1e-13)


def test_displacement_of_a_sine_wave():
    G = fs.Projection(fs.Cell(np.zeros((8, 5), int), size=[2.0, 3.0]))
    x, y = np.meshgrid((np.arange(8) + 0.5) / 4, (np.arange(5) + 0.5) * 0.6, indexing="ij")
    phase = np.pi * x + 2 * np.pi * y / 3
    strain = np.zeros(G.field_shape)
    strain[0, 0, ..., 0], strain[3, 0, ..., 0] = np.pi * np.cos(phase), 2**0.5 * np.pi / 3 * np.cos(phase)
    assert_close(G.displacement(strain)[..., 0], [np.sin(phase), 0 * x, 0 * x], 1e-13)


@pytest.mark.parametrize("coarse, fine", [((5, 8), (7, 21)), ((6, 7), (12, 7))])
def test_interpolation_is_exact_for_a_trigonometric_polynomial(coarse, fine):
    def sample(shape):
        x, y = np.meshgrid(*[2 * np.pi * (np.arange(n) + 0.5) / n for n in shape], indexing="ij")
        return np.stack([np.sin(2 * x - 3 * y) + 1, np.cos(x) * np.sin(y)], axis=-1)

    assert_close(fs.interpolate(sample(coarse), fine), sample(fine), 1e-13)


def test_interpolation_keeps_the_values_of_an_even_grid():
    field = np.random.default_rng(3).normal(size=(4, 6))
    assert_close(fs.interpolate(field, (12, 18))[1::3, 1::3], field, 1e-13)
