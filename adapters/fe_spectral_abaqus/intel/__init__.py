"""Fortran as Abaqus builds it with Intel's compiler, made into text that gfortran accepts."""
