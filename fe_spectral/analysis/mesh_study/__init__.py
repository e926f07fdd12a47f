"""The discretisation error, from solves on subdivided voxels."""
