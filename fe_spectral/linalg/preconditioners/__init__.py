"""Approximate inverses of the stiffness, one file each."""
