"""Who holds which voxels, in one process or over MPI ranks, and the FFT over them."""
