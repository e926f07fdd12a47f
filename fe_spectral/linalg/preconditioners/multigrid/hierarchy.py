"""Builds the levels of a medium, from the voxels down to a mesh small enough to be inverted."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from fe_spectral.compute.memory import Reals
from fe_spectral.linalg.preconditioners.multigrid.assembly import assemble, neighbours
from fe_spectral.linalg.preconditioners.multigrid.coarse import CoarseCorrection, LastLevel, SweptLevel, sweep_order
from fe_spectral.linalg.preconditioners.multigrid.fine import FineLevel
from fe_spectral.linalg.preconditioners.multigrid.medium import Medium
from fe_spectral.linalg.preconditioners.multigrid.mesh import Mesh, coarsen
from fe_spectral.linalg.preconditioners.multigrid.moments import Moments

_LAST_UNKNOWNS = 500
#: An island of at most this many nodes is left to the sweeps of its level. One of 2 x 2 x 2 bricks may get no smaller.
_SMALL_ISLAND = 27
#: The round-off in the eigenvalues of a level's own matrix, in units of the precision.
_LEAST_NOISE = 10


def build(medium: Medium) -> FineLevel:
    element = medium.element
    threads, unknowns = element.grid.threads, len(element.physics.unknowns)
    mesh = Mesh.of_voxels(element)
    moduli = medium.of_solid()
    rule = Moments(element, len(moduli))
    top = FineLevel(medium, mesh, moduli, rule.voxel_matrices())
    above: FineLevel | SweptLevel = top
    moments: Reals = np.ascontiguousarray(moduli.T)
    while True:
        coarsening = coarsen(mesh, element.spacing, moments.dtype)
        order, bounds = sweep_order(coarsening.mesh, unknowns, threads)
        coarsening = coarsening.renumbered(order)
        moments = rule.coarsened(moments, mesh, coarsening)
        mesh = coarsening.mesh
        pattern = neighbours(mesh)
        if mesh.nodes * unknowns <= _LAST_UNKNOWNS:
            matrix = assemble(mesh, pattern, rule, moments.astype(float), threads)
            noises = _noise(mesh, moments.dtype), _noise(mesh, np.dtype(float))
            top.last = LastLevel(element.physics, mesh, matrix, moments.dtype, *noises)
            above.below = CoarseCorrection(coarsening.interpolation, top.last, threads, above is top)
            return top
        level = SweptLevel(element.physics, mesh, assemble(mesh, pattern, rule, moments, threads), bounds, threads)
        above.below = CoarseCorrection(coarsening.interpolation, level, threads, above is top)
        above = level
        kept = _beyond_small_islands(mesh, pattern)
        mesh, moments = mesh.only(kept), moments[kept]


def _beyond_small_islands(mesh: Mesh, pattern: sparse.csr_array) -> NDArray[np.bool_]:
    _, pieces = connected_components(pattern, directed=False)
    return np.bincount(pieces)[pieces[mesh.corners[:, 0]]] > _SMALL_ISLAND


def _noise(mesh: Mesh, dtype: np.dtype) -> float:
    """Return the stiffness, over a mesh's diagonal, that round-off on the levels above may give a rigid mode."""
    if max(mesh.node_shape) == 1:  # the one node of a periodic cell has no stiffness, and its diagonal is noise too
        return math.inf
    return float(np.finfo(dtype).eps * (_LEAST_NOISE + max(widths.max() for widths in mesh.widths) ** 2.0))
