"""Loose solid between free faces, whose place nothing fixes. All ranks must call."""

import numpy as np

from fe_spectral.analysis.connectivity import BY_CORNERS, pieces
from fe_spectral.base import notes
from fe_spectral.model.assignment import Assignment
from fe_spectral.model.boundary import FREE
from fe_spectral.model.element_choice.moduli import elastic_moduli


def warn_of_islands(assignment: Assignment) -> None:
    """The strain along a free axis is measured on the outermost solid, and so also on islands."""
    boundary, grid = assignment.cell.boundary, assignment.grid
    if FREE not in boundary or not (voids := elastic_moduli(assignment.materials).stiffest == 0).any():
        return
    solid = assignment.by_voxel(~voids)
    found = pieces(solid, grid, boundary, BY_CORNERS)
    loaded = (np.array(boundary) != FREE) & (np.array(grid.shape) > 1)
    if len(loose := found.voxels[~found.spans[:, loaded].any(axis=1)]):
        with notes.collected(silent=grid.rank > 0):
            notes.warn(
                f"{100 * loose.sum() / found.voxels.sum():.2g} % of the solid is in loose pieces. Nothing fixes where "
                f"they lie, so the strain along {', '.join(boundary.axes(FREE))} may be off by several times that; "
                "the stress is not affected"
            )
