"""Orientations from files: what the columns are, their unit, and what a row stands for."""
