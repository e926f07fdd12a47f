"""B and its transpose for trilinear bricks on a periodic grid, matrix-free.

The kernels take a pack of bricks along a row at a time. The eight corner values of each displacement component are
reduced to seven differences (a, b, c, ab, ac, bc, abc), where a runs across planes, b across rows and c along the
row. The gradient at any point is then four terms a direction, whose weights are a row of ``weights``. The last row
of ``weights`` is the centre, which B-bar needs.
"""

from typing import Any

import numpy as np

from fe_spectral.base.arrays import Array
from fe_spectral.compute.jit import inline, kernel, subroutine
from fe_spectral.compute.memory import Reals
from fe_spectral.compute.simd import Pack, lanes, load, load_or, splat, store, store_whole
from fe_spectral.physics.tangent import (
    LOOK_UP,
    Packed,
    Six,
    add_scaled,
    fetch,
    flush,
    load_six,
    no_tally,
    respond,
    store_six,
    tally,
    uniform,
)

#: Planes, rows of a plane, length of a row, whether the rows run along y (2D), B-bar.
Layout = tuple[int, int, int, bool, bool]
Modes = tuple[Pack, ...]
#: An array of three components, the offset of a plane in it, and the stride between the components.
Plane = tuple[Reals, int, int]


@inline
def _edge(plane: Plane, c: int, row: int, k: int, length: int) -> tuple[Pack, Pack]:
    """Return the sum and the difference over the edges along a row."""
    data, at = plane[0], plane[1] + c * plane[2] + row * length
    low, high = load(data, at + k, length - k), load_or(data, at + k + 1, length - k - 1, data[np.uintp(at)])
    return high + low, high - low


@inline
def _modes(near: Plane, far: Plane, c: int, row: int, after: int, k: int, length: int) -> Modes:
    (s00, d00), (s01, d01) = _edge(near, c, row, k, length), _edge(near, c, after, k, length)
    (s10, d10), (s11, d11) = _edge(far, c, row, k, length), _edge(far, c, after, k, length)
    a0, a1, b0, b1 = s10 - s00, s11 - s01, s01 - s00, s11 - s10
    c0, c1, bc0, bc1 = d00 + d01, d10 + d11, d01 - d00, d11 - d10
    return a0 + a1, b0 + b1, c0 + c1, a1 - a0, c1 - c0, bc0 + bc1, bc1 - bc0


@inline
def _all_modes(near: Plane, far: Plane, row: int, k: int, layout: Layout) -> tuple[Modes, Modes, Modes]:
    after, n = row + 1 if row + 1 < layout[1] else 0, layout[2]
    x, y = _modes(near, far, 0, row, after, k, n), _modes(near, far, 1, row, after, k, n)
    return x, y, _modes(near, far, 2, row, after, k, n)


@inline
def _gradient(m: Modes, weights: Reals, g: int, planar: bool) -> tuple[Pack, Pack, Pack]:
    a = m[0] * weights[g, 0] + m[3] * weights[g, 1] + m[4] * weights[g, 2] + m[6] * weights[g, 3]
    b = m[1] * weights[g, 4] + m[3] * weights[g, 5] + m[5] * weights[g, 6] + m[6] * weights[g, 7]
    c = m[2] * weights[g, 8] + m[4] * weights[g, 9] + m[5] * weights[g, 10] + m[6] * weights[g, 11]
    return (a, c, b) if planar else (a, b, c)


@inline
def _spread(m: Modes, weights: Reals, g: int, planar: bool, x: Pack, y: Pack, z: Pack) -> Modes:
    """Add the transpose of ``_gradient`` to the forces on the modes."""
    a, b, c = (x, z, y) if planar else (x, y, z)
    return (
        m[0] + a * weights[g, 0],
        m[1] + b * weights[g, 4],
        m[2] + c * weights[g, 8],
        m[3] + a * weights[g, 1] + b * weights[g, 5],
        m[4] + a * weights[g, 2] + c * weights[g, 9],
        m[5] + b * weights[g, 6] + c * weights[g, 10],
        m[6] + a * weights[g, 3] + b * weights[g, 7] + c * weights[g, 11],
    )


@inline
def _strain(modes: tuple[Modes, Modes, Modes], weights: Reals, g: int, layout: Layout) -> Six:
    u, v = _gradient(modes[0], weights, g, layout[3]), _gradient(modes[1], weights, g, layout[3])
    w = _gradient(modes[2], weights, g, layout[3])
    return u[0], v[1], w[2], u[1] + v[0], u[2] + w[0], v[2] + w[1]


@inline
def _mean_normal(t: Six) -> Pack:
    return (t[0] + t[1] + t[2]) * (1 / 3)


@inline
def _shifted(t: Six, shift: Pack) -> Six:
    return t[0] + shift, t[1] + shift, t[2] + shift, t[3], t[4], t[5]


@inline
def _total_strain(modes: Any, weights: Reals, g: int, layout: Layout, centre: Pack, mean: Six) -> Six:
    strain = _strain(modes, weights, g, layout)
    if layout[4]:
        strain = _shifted(strain, centre - _mean_normal(strain))
    return add_scaled(mean, 1.0, strain)


@inline
def _add_stress(forces: Any, weights: Reals, g: int, layout: Layout, s: Six) -> tuple[Modes, Modes, Modes]:
    return (
        _spread(forces[0], weights, g, layout[3], s[0], s[3], s[4]),
        _spread(forces[1], weights, g, layout[3], s[3], s[1], s[5]),
        _spread(forces[2], weights, g, layout[3], s[4], s[5], s[2]),
    )


@inline
def _planes(nodal: Reals, beyond: Reals, i: int, stop: int, layout: Layout) -> tuple[Plane, Plane]:
    """Return planes i and i + 1 of a nodal field; ``beyond`` stands in for plane ``stop``."""
    size = layout[1] * layout[2]
    far = (nodal, (i + 1) * size, layout[0] * size) if i + 1 < stop else (beyond, 0, size)
    return (nodal, i * size, layout[0] * size), far


@kernel
def strains(
    u: Reals, halo: Reals, mean: Reals, layout: Layout, weights: Reals, start: int, stop: int, out: Reals, origin: int
) -> None:
    """Write the strains of some planes to ``out``, a flat (6, points, voxels) array that starts at plane ``origin``."""
    planes, rows, length = layout[:3]
    points, stride = len(weights) - 1, len(out) // 6
    for i in range(start, stop):
        near, far = _planes(u, halo, i, planes, layout)
        for row in range(rows):
            for k in range(0, length, lanes(u)):
                modes = _all_modes(near, far, row, k, layout)
                centre, voxel = (
                    _mean_normal(_strain(modes, weights, points, layout)),
                    ((i - origin) * rows + row) * length + k,
                )
                for g in range(points):
                    strain = _total_strain(modes, weights, g, layout, centre, uniform(u, mean))
                    store_six(out, g * (stride // points) + voxel, stride, length - k, strain)


@inline
def _stash_edge(work: Reals, at: int, pitch: int, common: Pack, opposed: Pack) -> None:
    store_whole(work, at, common - opposed)
    store_whole(work, at + pitch + 1, common + opposed)


@inline
def _stash(m: Modes, work: Reals, at: int, pitch: int) -> None:
    """The transpose of ``_modes``: keep the forces on the eight corners in eight rows of ``work``."""
    b0, b1, c0, c1, bc0, bc1 = m[1] - m[3], m[1] + m[3], m[2] - m[4], m[2] + m[4], m[5] - m[6], m[5] + m[6]
    _stash_edge(work, at, pitch, 0.0 - m[0] - b0, c0 - bc0)
    _stash_edge(work, at + 2 * pitch, pitch, b0 - m[0], c0 + bc0)
    _stash_edge(work, at + 4 * pitch, pitch, m[0] - b1, c1 - bc1)
    _stash_edge(work, at + 6 * pitch, pitch, m[0] + b1, c1 + bc1)


@subroutine
def _assemble(work: Reals, pitch: int, near: Plane, far: Plane, row: int, layout: Layout, weight: float) -> None:
    """Add the stashed corner forces of a row of bricks to their four rows of nodes."""
    length = layout[2]
    for edge in range(12):
        data, offset, stride = far if edge & 2 else near
        to = offset + edge // 4 * stride + (row + edge % 2 if row + edge % 2 < layout[1] else 0) * length
        at = LOOK_UP + 2 * edge * pitch
        work[np.uintp(at + pitch)] = work[np.uintp(at + pitch + length)]  # the row closes on itself
        for k in range(0, length, lanes(work)):
            force = load(work, at + k, length - k) + load(work, at + pitch + k, length - k)
            store(data, to + k, length - k, load(data, to + k, length - k) + force * weight)


@subroutine
def _clear(plane: Plane, size: int) -> None:
    for c in range(3):
        for k in range(0, size, lanes(plane[0])):
            store(plane[0], plane[1] + c * plane[2] + k, size - k, splat(plane[0], 0.0))


@kernel
def forces(
    u: Reals,
    halo: Reals,
    mean: Reals,
    tangent: Packed,
    layout: Layout,
    weights: Reals,
    start: int,
    stop: int,
    out: Reals,
    spill: Reals,
    work: Reals,
    totals: Array,
) -> None:
    """Write the nodal forces of some planes of bricks; those on plane ``stop`` go to ``spill``.

    The stress is the tangent's response to ``u``. If ``u`` is empty, the tangent's array is a stress field instead.
    """
    planes, rows, length = layout[:3]
    points, voxels = len(weights) - 1, planes * rows * length
    zero, pitch = splat(out, 0.0), (len(work) - LOOK_UP) // 24
    nothing = zero, zero, zero, zero, zero, zero, zero
    for i in range(start, stop):
        near, far = _planes(u, halo, i, planes, layout)
        out_near, out_far = _planes(out, spill, i, stop, layout)
        if i == start:
            _clear(out_near, rows * length)
        _clear(out_far, rows * length)
        for row in range(rows):
            sums = no_tally(out)
            for k in range(0, length, lanes(out)):
                count, force, pressure = length - k, (nothing, nothing, nothing), zero
                data, at, step = fetch(tangent, i * rows + row, k, length, points, work)
                modes = _all_modes(near, far, row, k, layout) if len(u) else force
                centre = _mean_normal(_strain(modes, weights, points, layout)) if layout[4] else zero
                for g in range(points):
                    strain = _total_strain(modes, weights, g, layout, centre, uniform(out, mean))
                    if len(u):
                        stress = respond(tangent, data, at + g * step, strain)
                    else:
                        stress = load_six(data, g * voxels + (i * rows + row) * length + k, points * voxels, count)
                    sums = tally(sums, strain, stress)
                    if layout[4]:  # the pressure acts at the centre
                        pressure += _mean_normal(stress)
                        stress = _shifted(stress, zero - _mean_normal(stress))
                    force = _add_stress(force, weights, g, layout, stress)
                if layout[4]:
                    force = _add_stress(
                        force, weights, points, layout, (pressure, pressure, pressure, zero, zero, zero)
                    )
                for c in range(3):
                    _stash(force[c], work, LOOK_UP + 8 * c * pitch + k, pitch)
            _assemble(work, pitch, out_near, out_far, row, layout, 1 / points)
            flush(sums, totals)
