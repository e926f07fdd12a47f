"""The skfem adapter of fe-spectral."""
