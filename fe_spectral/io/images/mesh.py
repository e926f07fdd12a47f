"""From a regular mesh of quadrilaterals or bricks, in any numbering, to an image of labels."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fe_spectral.base import notes
from fe_spectral.base.arrays import Array
from fe_spectral.base.errors import InputError
from fe_spectral.base.host import Host
from fe_spectral.base.validation import choice, listed
from fe_spectral.io.images.image import Image, from_array

Indices = NDArray[Any]
#: How far, in voxels, a node may lie from its grid point. Decks are often written with few digits.
_SLACK = 2e-3


def _refuse(reason: str) -> InputError:
    return InputError(f"the mesh is not a full regular grid: {reason}")


def mesh_image(points: Array, corners: Indices, labels: Indices, numbers: Indices, **details: Any) -> Image:
    """``corners`` holds the 4 or 8 rows of ``points`` of each element, and ``numbers`` what the host calls it."""
    dimension = {4: 2, 8: 3}[corners.shape[1]]
    nodes = np.pad(points, ((0, 0), (0, 3 - points.shape[1])))[corners]
    if not np.isfinite(nodes).all() or np.abs(nodes).max() > 1e100:
        raise _refuse("a coordinate is not a finite number")
    origin = nodes.min(axis=(0, 1))
    size = np.ptp(nodes, axis=(0, 1))
    usual = np.median(np.ptp(nodes, axis=1), axis=0)[:dimension]
    if not usual.all() or (dimension == 2 and size[2] > _SLACK * usual.min()):
        raise _refuse("its elements are flat, or its quadrilaterals do not lie in a plane of constant z")
    if (size[:dimension] > usual * (len(corners) + 1)).any():
        raise _refuse("its elements lie far apart")
    shape = np.rint(size[:dimension] / usual).astype(int)
    spacing = size[:dimension] / shape
    places = (nodes - origin)[..., :dimension] / spacing
    steps = np.rint(places).astype(int)
    lowest = steps.min(axis=1)
    offsets = steps - lowest[:, None]
    is_box = (np.sort(offsets @ 2 ** np.arange(dimension), axis=1) == np.arange(2**dimension)).all(axis=1)
    wrong = ~is_box | (offsets.max(axis=(1, 2)) > 1) | (np.abs(places - steps).max(axis=(1, 2)) > _SLACK)
    if wrong.any():
        edges = " x ".join(f"{h:.6g}" for h in spacing)
        raise _refuse(
            f"element {numbers[wrong.argmax()]} is distorted, turned or graded, and no {edges} box on the grid"
        )
    if np.prod(shape.astype(float)) > len(corners):
        raise _refuse(
            f"it has holes: {len(corners)} elements for {' x '.join(map(str, shape))} places; "
            "mesh pores and make them void"
        )
    voxels = np.ravel_multi_index(tuple(lowest.T), shape)
    if (counts := np.bincount(voxels)).max() > 1:
        raise _refuse(f"elements {' and '.join(map(str, numbers[voxels == counts.argmax()][:2]))} overlap")
    if len(np.unique(corners)) > np.prod(shape + 1):
        notes.assumed("the mesh", "it has coincident nodes; its elements are taken as bonded there")
    rows = np.argsort(voxels).reshape((*shape, 1)[:3])
    edges3 = tuple(map(float, (*spacing, spacing.min())[:3]))
    host = Host(np.asarray(numbers), rows)
    hint = "; ".join(
        f"{name} is {', '.join(map(str, own))}" for name, own in list(details.get("names", {}).items())[:12]
    )
    phases = np.asarray(labels, np.int64)[rows]
    return from_array(phases, spacing=edges3, origin=tuple(origin.tolist()), host=host, hint=hint, **details)


def labels_from_sets(
    sets: Mapping[str, Indices], count: int, wanted: str | list[str] | None
) -> tuple[Indices, dict[str, list[int]]]:
    """Label the elements 0, 1, ... by their set, and return the labels by name too.

    ``wanted`` lists the sets to use, separated by commas. By default they are all that hold some elements but not all.
    """
    if wanted is not None:
        names = [choice("array", name, sets) for name in (wanted.split(",") if isinstance(wanted, str) else wanted)]
    else:
        names = [name for name, members in sets.items() if 0 < len(np.unique(members)) < count]
        names = names or [name for name, members in sets.items() if len(members)][:1]
    labels = np.full(count, -1 if names else 0)
    advice = 'list the sets that are phases as array = "A,B" in [cell]'
    for label, name in enumerate(names):
        if (other := labels[sets[name]].max(initial=-1)) >= 0:
            raise InputError(f"the element sets {names[other]} and {name} overlap; {advice}")
        labels[sets[name]] = label
    if (labels < 0).any():
        raise InputError(f"{(labels < 0).sum()} elements are in none of the sets {listed(names)}")
    return labels, {name: [label] for label, name in enumerate(names)}
