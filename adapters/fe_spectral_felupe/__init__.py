"""The felupe adapter of fe-spectral."""
