"""Compiled kernels, SIMD packs and threads: the means every hot loop is written with."""
