"""The suffixes of each kind of file. They stand apart so that no reader is loaded to find the right one."""

TIFF = (".tif", ".tiff", ".btf", ".tf8", ".lsm", ".stk")
PICTURES = (*TIFF, ".png", ".bmp", ".gif", ".jpg", ".jpeg", ".pgm", ".pbm", ".ppm", ".pnm", ".webp")
HDF5 = (".h5", ".hdf5", ".hdf", ".he5", ".dream3d", ".nxs")
VTK = (".vti", ".vtr", ".vts", ".vtu", ".vtk", ".pvti", ".pvtr", ".pvts", ".pvtu")
METAIMAGE = (".mha", ".mhd")
NRRD = (".nrrd", ".nhdr")
NIFTI = (".nii", ".nii.gz")
PACKED = (".gz", ".bz2", ".xz")
RAW = (".raw", ".bin", ".img", ".vol", ".dat", *PACKED)
