"""Increments and cutbacks, Newton, Krylov."""
