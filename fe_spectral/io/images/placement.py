"""Where the voxels of a MetaImage, NRRD or NIfTI file lie: its axes in space, and the centre of its first voxel."""

import dataclasses
from pathlib import Path

import numpy as np

from fe_spectral.base import notes
from fe_spectral.base.errors import InputError
from fe_spectral.io.images.image import Image, Options, Values
from fe_spectral.model.sources import Box

#: A direction cosine below this is rounding.
_ALIGNED = 1e-4
_AS_STORED = 'axes = "xyz" in [cell]'


def _completed(directions: Values) -> Values:
    """Return three unit vectors as rows; that of a missing third axis is normal to the others."""
    lengths = np.linalg.norm(directions, axis=1, keepdims=True)
    if directions.shape[1] > 3 or not (np.isfinite(lengths) & (lengths > 0)).all():
        raise InputError(f"its axes {directions.tolist()} are no directions in space")
    units = np.pad(directions / lengths, ((0, 0), (0, 3 - directions.shape[1])))
    if len(units) == 2:
        normal = np.cross(units[0], units[1])
        units = np.vstack([units, np.abs(normal) if _is_axis(normal) else normal])
    if np.abs(units @ units.T - np.eye(3)).max() > 10 * _ALIGNED:
        raise InputError(f"its axes {units.round(4).tolist()} are not at right angles; resample it to a regular grid")
    return units


def _is_axis(unit: Values) -> bool:
    return bool(np.sort(np.abs(unit))[1] < _ALIGNED)


def placed(
    image: Image, spacing: list[float] | None, directions: Values, centre: Values | None, path: Path, options: Options
) -> Image:
    """Return the image along the x, y and z of the file's space.

    ``spacing`` and the rows of ``directions`` belong to the stored axes. ``centre`` is that of the first voxel.
    """
    if options.axes == "zyx":
        raise InputError('axes = "zyx": the header gives the order of the axes; "xyz" takes them as they are stored')
    if spacing is not None and len(spacing) == 3 and image.shape[2] == 1 and spacing[2] == 0:
        spacing, directions = spacing[:2], directions[:2]  # the thickness of a 2D cell does not matter
    if spacing is not None and not all(0 < abs(edge) < np.inf for edge in spacing):
        if not options.sized:
            raise InputError(f"its spacing {spacing} is not positive; give size in [cell]")
        spacing = None
    signed = spacing or [1.0] * len(directions)
    edges = [abs(edge) for edge in signed]
    edges = [*edges, min(edges)][:3]
    units = _completed(directions * np.sign(signed)[:, None])
    if options.axes == "xyz":
        units = np.eye(3)
    elif not all(map(_is_axis, units)):
        advice = f"to take its own axes as x, y and z, set {_AS_STORED}"
        raise InputError(f"its axes {units.round(4).tolist()} are oblique to its coordinates; {advice}")
    stored = np.abs(units).argmax(axis=0).tolist()  # the stored axis along each of x, y and z
    flipped = [bool(units[axis, along] < 0) for along, axis in enumerate(stored)]
    if stored != [0, 1, 2] or any(flipped):
        names = [f"-{name}" if flip else name for name, flip in zip("xyz", flipped)]
        told = ", ".join(names[stored.index(axis)] for axis in range(3))
        notes.assumed(path, f"its stored axes run along {told}, and are turned to match; {_AS_STORED} keeps them")
    nx, ny, nz = (image.shape[axis] for axis in stored)

    def read(box: Box) -> Values:
        parts = [
            slice(size - part.stop, size - part.start) if flip else part
            for part, size, flip in zip(box, (nx, ny, nz), flipped)
        ]
        first, second, third = (parts[stored.index(axis)] for axis in range(3))
        values = image.reader((first, second, third)).transpose(*stored, *range(3, 3 + (image.components > 1)))
        return np.flip(values, tuple(along for along in range(3) if flipped[along]))

    corner = [0.0, 0.0, 0.0]
    for along, coordinate in enumerate([] if centre is None else centre[:3]):
        voxels_before = (nx, ny, nz)[along] - 0.5 if flipped[along] else 0.5
        corner[along] = float(coordinate - voxels_before * edges[stored[along]])
    turned = None if spacing is None else tuple(edges[axis] for axis in stored)
    return dataclasses.replace(image, shape=(nx, ny, nz), reader=read, spacing=turned, origin=tuple(corner))
