"""Geometric multigrid on the solid of a cell, for the pores and the contrasts at which Green's operator is slow."""
