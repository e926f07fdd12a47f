"""B and its transpose for trilinear bricks, matrix-free.

The kernels take a pack of bricks along a row at a time. Axis a runs across planes, b across rows and c along the row.
``weights`` has a row for each integration point, and a last one for the centre, which B-bar needs.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fe_spectral.base.arrays import Array
from fe_spectral.compute.jit import inline, kernel, subroutine
from fe_spectral.compute.memory import Reals
from fe_spectral.compute.simd import Pack, lanes, load, load_or, splat, store, store_whole
from fe_spectral.compute.tuples import Packs, added, elementwise, filled, load_rows, store_present, uniform
from fe_spectral.elements import dilatation
from fe_spectral.elements.modes import Brick, Modes, add_hourglass, derivatives, spread
from fe_spectral.elements.sums import add_point, add_to_totals, no_sums
from fe_spectral.physics.base import Physics
from fe_spectral.physics.tangent import Packed, fetch, is_left_out, respond

CORNERS = 8
#: The edges of a brick that lie along the row.
_EDGES = 4


class Layout(NamedTuple):
    planes: int
    rows: int  # of a plane
    length: int  # of a row
    #: The same of the nodes: one more where the faces are not periodic.
    node_planes: int
    node_rows: int
    node_length: int
    planar: bool  # the rows run along y, not z
    bbar: bool
    #: How many images a field at the points holds. The kernels take it from one of them on.
    images: int
    #: The one point is the centre, and ``add_hourglass`` makes up the rest of full integration.
    hourglass: bool = False


class Scratch(NamedTuple):
    """A thread's work space."""

    #: The forces on the plane of nodes beyond the thread's last plane of bricks.
    spill: Reals
    #: The forces of a row of bricks: a row for each unknown and corner.
    corners: Reals
    look_up: Reals


class Plane(NamedTuple):
    """A plane of nodes within a nodal array."""

    data: Reals
    offset: int
    stride: int  # from one unknown to the next


@inline
def _planes(nodal: Reals, beyond: Reals, i: int, stop: int, layout: Layout) -> tuple[Plane, Plane]:
    """Return planes i and i + 1 of a nodal field; ``beyond`` stands in for plane ``stop``."""
    size = layout.node_rows * layout.node_length
    near = Plane(nodal, i * size, layout.node_planes * size)
    far = Plane(nodal, (i + 1) * size, near.stride) if i + 1 < stop else Plane(beyond, 0, size)
    return near, far


@inline
def _next_row(row: int, layout: Layout) -> int:
    return row + 1 if row + 1 < layout.node_rows else 0


@inline
def _edge(plane: Plane, unknown: int, row: int, k: int, layout: Layout) -> tuple[Pack, Pack]:
    """Return the sum and the difference over the edges along a row."""
    length = layout.length
    at = plane.offset + unknown * plane.stride + row * layout.node_length
    last = at + length if length < layout.node_length else at
    low = load(plane.data, at + k, length - k)
    high = load_or(plane.data, at + k + 1, length - k - 1, plane.data[np.uintp(last)])
    return high + low, high - low


@elementwise()
def _modes(unknown: int, near: Plane, far: Plane, row: int, k: int, layout: Layout) -> Modes:
    after = _next_row(row, layout)
    sum00, difference00 = _edge(near, unknown, row, k, layout)
    sum01, difference01 = _edge(near, unknown, after, k, layout)
    sum10, difference10 = _edge(far, unknown, row, k, layout)
    sum11, difference11 = _edge(far, unknown, after, k, layout)
    a0, a1 = sum10 - sum00, sum11 - sum01
    b0, b1 = sum01 - sum00, sum11 - sum10
    c0, c1 = difference00 + difference01, difference10 + difference11
    bc0, bc1 = difference01 - difference00, difference11 - difference10
    return Modes(a0 + a1, b0 + b1, c0 + c1, a1 - a0, c1 - c0, bc0 + bc1, bc1 - bc0)


@inline
def _fluctuation(physics: Physics, modes: tuple[Modes, ...], weights: Reals, point: int, layout: Layout) -> Packs:
    return physics.gradient(derivatives(modes, weights, point, layout.planar))


@inline
def _dilatation(physics: Physics, modes: tuple[Modes, ...], weights: Reals, layout: Layout) -> Pack:
    """The spherical strain at the centre, where B-bar needs it."""
    if layout.bbar:
        return physics.spherical(_fluctuation(physics, modes, weights, len(weights) - 1, layout))
    return splat(weights, 0.0)


@inline
def _strain(
    physics: Physics, modes: tuple[Modes, ...], weights: Reals, point: int, layout: Layout, centre: Pack, mean: Reals
) -> Packs:
    strain = _fluctuation(physics, modes, weights, point, layout)
    if layout.bbar:
        strain = physics.add_spherical(strain, centre - physics.spherical(strain))
    return added(uniform(physics.components, weights, mean), strain)


@kernel
def strains(
    physics: Physics,
    nodal: Reals,
    halo: Reals,
    mean: Reals,
    layout: Layout,
    weights: Reals,
    start: int,
    stop: int,
    places: NDArray[np.int32],
    out: Reals,
    origin: int,
    voxels: int,
) -> None:
    """Write the strains of some planes to ``out``, flat, but not those of the packs that ``places`` leaves out.

    It is (components, images, points, so many ``voxels`` from plane ``origin`` on).
    """
    points = len(weights) - 1
    stride = layout.images * points * voxels
    for i in range(start, stop):
        near, far = _planes(nodal, halo, i, layout.planes, layout)
        for row in range(layout.rows):
            for k in range(0, layout.length, lanes(nodal)):
                if is_left_out(places, i * layout.rows + row, k, layout.length):
                    continue
                modes = _modes(physics.unknowns, near, far, row, k, layout)
                centre = _dilatation(physics, modes, weights, layout)
                voxel = ((i - origin) * layout.rows + row) * layout.length + k
                for point in range(points):
                    strain = _strain(physics, modes, weights, point, layout, centre, mean)
                    at = point * voxels + voxel
                    store_present(physics.components, strain, out, at, stride, layout.length - k)


@inline
def _stash_edge(corners: Reals, at: int, pitch: int, common: Pack, opposed: Pack) -> None:
    store_whole(corners, at, common - opposed)
    store_whole(corners, at + pitch + 1, common + opposed)


@inline
def _stash(m: Modes, corners: Reals, at: int, pitch: int) -> None:
    """The transpose of ``_modes``: keep the forces on the eight corners in eight rows."""
    b0, b1 = m.b - m.ab, m.b + m.ab
    c0, c1 = m.c - m.ac, m.c + m.ac
    bc0, bc1 = m.bc - m.abc, m.bc + m.abc
    _stash_edge(corners, at, pitch, 0.0 - m.a - b0, c0 - bc0)
    _stash_edge(corners, at + 2 * pitch, pitch, b0 - m.a, c0 + bc0)
    _stash_edge(corners, at + 4 * pitch, pitch, m.a - b1, c1 - bc1)
    _stash_edge(corners, at + 6 * pitch, pitch, m.a + b1, c1 + bc1)


@subroutine
def _assemble(
    corners: Reals, pitch: int, unknowns: int, near: Plane, far: Plane, row: int, layout: Layout, weight: float
) -> None:
    """Add the stashed corner forces of a row of bricks to their four rows of nodes."""
    length = layout.length
    for unknown in range(unknowns):
        for edge in range(_EDGES):
            plane = far if edge >= 2 else near
            nodes = _next_row(row, layout) if edge % 2 else row
            to = plane.offset + unknown * plane.stride + nodes * layout.node_length
            at = (CORNERS * unknown + 2 * edge) * pitch
            last = corners[np.uintp(at + pitch + length)]
            if length < layout.node_length:
                plane.data[np.uintp(to + length)] += last * weight
            else:  # the row closes on itself
                corners[np.uintp(at + pitch)] = last
            for k in range(0, length, lanes(corners)):
                force = load(corners, at + k, length - k) + load(corners, at + pitch + k, length - k)
                store(plane.data, to + k, length - k, load(plane.data, to + k, length - k) + force * weight)


@subroutine
def _clear(plane: Plane, unknowns: int, size: int) -> None:
    for unknown in range(unknowns):
        for k in range(0, size, lanes(plane.data)):
            store(plane.data, plane.offset + unknown * plane.stride + k, size - k, splat(plane.data, 0.0))


@kernel
def forces(
    physics: Physics,
    nodal: Reals,
    halo: Reals,
    mean: Reals,
    tangent: Packed,
    layout: Layout,
    weights: Reals,
    start: int,
    stop: int,
    out: Reals,
    scratch: Scratch,
    totals: Array,
) -> None:
    """Write the nodal forces of some planes of bricks; those on plane ``stop`` go to the scratch.

    The stress is the tangent's response to ``nodal``. If that is empty, the tangent's array is a stress field instead.
    """
    planes, rows, length, _, node_rows, node_length, planar, bbar, images, hourglass = layout
    unknowns = len(physics.unknowns)
    points = len(weights) - 1
    fbar = physics.finite and tangent.coupled_from > 0
    voxels = planes * rows * length
    pitch = len(scratch.corners) // (CORNERS * unknowns)
    zero = splat(out, 0.0)
    no_modes = filled(physics.unknowns, Modes(zero, zero, zero, zero, zero, zero, zero))
    for i in range(start, stop):
        near, far = _planes(nodal, halo, i, planes, layout)
        out_near, out_far = _planes(out, scratch.spill, i, stop, layout)
        if i == start:
            _clear(out_near, unknowns, node_rows * node_length)
        _clear(out_far, unknowns, node_rows * node_length)
        for row in range(rows):
            sums = no_sums(physics, out)
            empty = True
            for k in range(0, length, lanes(out)):
                if is_left_out(tangent.places, i * rows + row, k, length):
                    for unknown in range(unknowns):
                        _stash(no_modes[unknown], scratch.corners, CORNERS * unknown * pitch + k, pitch)
                    continue
                empty = False
                located = fetch(tangent, i * rows + row, k, length, scratch.look_up)
                data, at, step = located
                modes = _modes(physics.unknowns, near, far, row, k, layout) if len(nodal) else no_modes
                centre = _dilatation(physics, modes, weights, layout)
                brick = dilatation.Dilatation(zero, zero)
                if fbar:
                    brick = dilatation.of_brick(physics, modes, mean, weights, planar, tangent, located)
                force = no_modes
                pressure = zero
                for point in range(points):
                    strain = _strain(physics, modes, weights, point, layout, centre, mean)
                    if len(nodal):
                        stress = respond(physics, tangent, data, at + point * step, strain)
                        if fbar:
                            stress = dilatation.add_to_stress(physics, stress, brick, tangent, data, at + point * step)
                    else:
                        place = point * voxels + (i * rows + row) * length + k
                        stress = load_rows(physics.components, data, place, images * points * voxels, length - k)
                    sums = add_point(physics, sums, strain, stress)
                    if bbar:
                        pressure += physics.spherical(stress)
                        stress = physics.add_spherical(stress, zero - physics.spherical(stress))
                    force = spread(force, physics.rows(stress), weights, point, planar)
                if bbar:  # the pressure acts at the centre
                    stress = physics.add_spherical(filled(physics.components, zero), pressure)
                    force = spread(force, physics.rows(stress), weights, points, planar)
                if hourglass and not physics.finite:  # which spares its kernel this code
                    force, sums = add_hourglass(
                        physics, Brick(modes, tangent.form, data, at, weights, planar, bbar), force, sums
                    )
                for unknown in range(unknowns):
                    _stash(force[unknown], scratch.corners, CORNERS * unknown * pitch + k, pitch)
            if not empty:
                _assemble(scratch.corners, pitch, unknowns, out_near, out_far, row, layout, 1 / points)
                add_to_totals(sums, totals)
