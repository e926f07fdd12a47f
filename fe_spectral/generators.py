"""Cells to start with, as arrays of labels."""

from fe_spectral.io.images.generators import fibres, laminate, spheres, voronoi

__all__ = ["fibres", "laminate", "spheres", "voronoi"]
