"""*ORIENTATION: the material axes of each element."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fe_spectral import Orientations
from fe_spectral.extend import Array
from fe_spectral_abaqus.decks.assembly import Assembly, Section
from fe_spectral_abaqus.decks.distributions import Distributions, distribution_name
from fe_spectral_abaqus.decks.instances import rotation_about
from fe_spectral_abaqus.decks.keyword import Keyword


def element_frames(assembly: Assembly, distributions: Distributions) -> Array | None:
    """Return a 3x3 matrix for each element, whose columns are its axes; or None if no section is oriented."""
    oriented = [section for section in assembly.sections if "ORIENTATION" in section.keyword.parameters]
    if not oriented:
        return None
    frames = np.tile(np.eye(3), (len(assembly.numbers), 1, 1))
    for section in oriented:
        name = section.keyword.label("ORIENTATION")
        found = assembly.definition("ORIENTATION", name, section.instance)
        if found is None:
            raise section.keyword.error(f"its orientation {name} is not defined")
        frames[section.rows] = section.instance.rotation @ _axes(found[0], section, distributions)
    return frames


def orientations(frames: Array, labels: NDArray[Any], rows: NDArray[Any]) -> Orientations:
    """Return one orientation for each label if that will do, and otherwise one for each voxel."""
    present, first, place = np.unique(labels, return_index=True, return_inverse=True)
    if (frames == frames[first[place]]).all():
        return Orientations(dict(zip(present.tolist(), frames[first])))
    return Orientations.from_axes(frames[rows])


def _axes(keyword: Keyword, section: Section, distributions: Distributions) -> Array:
    """The first line gives a point a on the first axis, b in the plane of the first two, and perhaps the origin."""
    keyword.refuse_unknown_parameters()
    system = keyword.option("SYSTEM", ("RECTANGULAR", "Z RECTANGULAR"), "RECTANGULAR")
    keyword.option("DEFINITION", ("COORDINATES",), "COORDINATES")
    lines = keyword.fields()
    if len(lines) not in (1, 2):
        raise keyword.error("expected a line with two points, then perhaps one with an axis number and an angle")
    if name := distribution_name(lines[0][0]):
        a, b = np.hsplit(distributions.values(keyword, name, section, 6), 2)
    else:
        a, b, origin = np.array([*keyword.numbers(lines[0]), *[0.0] * 9][:9]).reshape(3, 1, 3)
        a, b = a - origin, b - origin
    normal = np.cross(a, b)
    lengths = np.linalg.norm(normal, axis=1)
    if not ((lengths > 0) & (lengths < np.inf)).all():
        raise keyword.error("its two points do not span a plane")
    axes = np.stack([a, np.cross(normal, a), normal], axis=2)
    axes /= np.linalg.norm(axes, axis=1, keepdims=True)
    if system == "Z RECTANGULAR":  # a lies on the third axis, and b in the plane of the third and the first
        axes = axes[:, :, [1, 2, 0]]
    return _turned(keyword, axes, lines[1], section, distributions) if len(lines) == 2 else axes


def _turned(keyword: Keyword, axes: Array, words: list[str], section: Section, distributions: Distributions) -> Array:
    """Apply the additional rotation about one of the axes, by default the first."""
    axis_word, angle_word = [*words, ""][:2]
    (axis,) = keyword.numbers([axis_word])
    if axis not in (0, 1, 2, 3):
        raise keyword.error(f"the additional rotation is about axis 1, 2 or 3, not {axis_word}")
    if name := distribution_name(angle_word):
        degrees = distributions.values(keyword, name, section, 1)[:, 0]
    else:
        degrees = np.array(keyword.numbers([angle_word]))
    return rotation_about(axes[:, :, max(int(axis), 1) - 1], degrees) @ axes
