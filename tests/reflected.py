"""A cell with mirror faces beside the periodic one that it stands for."""

import numpy as np
from scipy.spatial.transform import Rotation

import fe_spectral as fs
from support import TIGHT, assert_close

SIZE = (2.0, 1.5, 1.2)


def mirrored_and_reflected(phases, axes, frames=None, **keys):
    """Return the two. ``frames`` holds each voxel's material axes as columns; the laws must be centrosymmetric."""
    size = list(SIZE[: phases.ndim])
    mirrored = fs.Cell(phases, size, boundary=dict.fromkeys(axes, "mirror"), orientations=_bunge(frames), **keys)
    for axis in map("xyz".index, axes):
        phases = np.concatenate([phases, np.flip(phases, axis)], axis)
        size[axis] *= 2
        if frames is not None:
            half_turn = np.diag(np.where(np.arange(3) == axis, 1, -1))
            frames = np.concatenate([frames, half_turn @ np.flip(frames, axis)], axis)
    return mirrored, fs.Cell(phases, size, orientations=_bunge(frames), **keys)


def _bunge(frames):
    if frames is None:
        return None
    angles = Rotation.from_matrix(frames.reshape(-1, 3, 3)).as_euler("ZXZ", degrees=True)
    return fs.Orientations.bunge(angles.reshape(frames.shape[:-1]))


def assert_same_run(cells, materials, step, tolerance=1e-8):
    mirrored, reflected = (fs.solve(cell, materials, step, TIGHT) for cell in cells)
    for name in ("stress", "strain", "phase_stress", "phase_strain"):
        assert_close(getattr(mirrored, name), getattr(reflected, name), tolerance)
    for name, field in mirrored.fields.items():
        assert_close(field, reflected.fields[name][tuple(map(slice, field.shape))], 100 * tolerance)
    return mirrored, reflected
