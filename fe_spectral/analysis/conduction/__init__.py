"""The effective conductivity of a cell."""
