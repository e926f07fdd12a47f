"""The abaqus adapter of fe-spectral."""
