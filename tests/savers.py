"""One lopsided cell, and ways of saving it."""

import gzip

import h5py
import numpy as np
import pyvista
import scipy.io
import SimpleITK
import tifffile
from PIL import Image
from vtkmodules.vtkIOXML import vtkXMLImageDataWriter

import fe_spectral as fs
from support import STIFF, irregular, write_case

PHASES = irregular((5, 7, 12), labels=3).astype(np.uint8)
SPACING, ORIGIN = (0.5, 0.25, 2.0), (-1.0, 3.0, 4.0)
PAGES = np.ascontiguousarray(PHASES.T[:, ::-1])  # page, row from the top, column
ZYX = np.ascontiguousarray(PHASES.T)
ANY = [{"phases": "rest", "model": "elastic", **STIFF}]


def load(folder, name, **keys):
    return fs.load_case(write_case(folder, name, ANY, cell=keys)).cell


def raw(path, dtype, offset=0):
    path.write_bytes(b"x" * offset + ZYX.astype(dtype).tobytes())
    return {"shape": list(PHASES.shape), "dtype": dtype, "offset": offset}


def packed_raw(path):
    path.write_bytes(gzip.compress(ZYX.tobytes()))
    return {"shape": list(PHASES.shape), "dtype": "uint8"}


def itk_image(values=ZYX):
    image = SimpleITK.GetImageFromArray(values)
    image.SetSpacing(SPACING)
    image.SetOrigin(np.add(ORIGIN, np.divide(SPACING, 2)).tolist())  # ITK's is the centre of the first voxel
    return image


def itk(path, packed=False):
    SimpleITK.WriteImage(itk_image(), path, packed)


def frames(path, change=lambda picture: picture, pages=PAGES, **options):
    first, *rest = (change(Image.fromarray(page)) for page in pages)
    first.save(path, save_all=True, append_images=rest, **options)


def slices(path, suffix, change=lambda picture: picture):
    path.mkdir()
    (path / "Thumbs.db").write_text("")
    for z, page in enumerate(PAGES):
        change(Image.fromarray(page)).save(path / f"slice{z + 1}.{suffix}")


def with_palette(picture):
    picture.putpalette([255, 0, 0, 0, 0, 255, 9, 99, 9])
    return picture


def hdf5(path, values, **keys):
    with h5py.File(path, "w") as file:
        file.create_dataset("a/b/labels", data=values, compression="gzip")
    return keys


def dream3d(path, version, angles=None):
    with h5py.File(path, "w") as file:
        group = file.create_group("DataContainers/Volume" if version == 6 else "DataStructure/Volume")
        for key, values in {
            "DIMENSIONS": PHASES.shape,
            "SPACING": np.float32(SPACING),
            "ORIGIN": np.float32(ORIGIN),
        }.items():
            if version == 6:
                group[f"_SIMPL_GEOMETRY/{key}"] = values
            else:
                group.attrs[f"_{key}"] = values
        group["CellData/FeatureIds"], group["CellData/Phases"] = ZYX[..., None].astype(np.int32), ZYX[..., None] * 0
        if angles is not None:
            group["CellData/EulerAngles"], group["Grains/AvgEulerAngles"] = angles[ZYX], angles
    return {"array": "FeatureIds"}


def vtk_grid(points=False):
    grid = pyvista.ImageData(
        dimensions=np.add(PHASES.shape, not points),
        spacing=SPACING,
        origin=np.add(ORIGIN, np.multiply(SPACING, points / 2)),
    )
    (grid.point_data if points else grid.cell_data)["material"] = ZYX.ravel().astype(np.int16)
    return grid


def vti(path, *settings):
    writer = vtkXMLImageDataWriter()
    writer.SetInputData(vtk_grid())
    writer.SetFileName(str(path))
    for setting in settings:
        getattr(writer, setting)()
    writer.Write()


def tiff(path, pages=PAGES, **options):
    tifffile.imwrite(path, pages, **{"photometric": "minisblack", **options})


CALIBRATED = {"imagej": True, "resolution": (2, 4), "metadata": {"spacing": 2.0, "axes": "ZYX"}}
#: By file name: a function that writes it, and perhaps returns keys for [cell].
SAVERS = {
    "c.npy": lambda path: np.save(path, PHASES),
    "fortran.npy": lambda path: np.save(path, np.asfortranarray(PHASES, ">f8")),
    "a.npz": lambda path: np.savez_compressed(path, anything=PHASES, spacing=[1, 2, 3]),
    "a.raw": lambda path: raw(path, "uint8"),
    "big.bin": lambda path: raw(path, ">u2", offset=7),
    "plain.tif": tiff,
    "deflate16.TIFF": lambda path: tiff(path, PAGES.astype(">u2"), compression="zlib", bigtiff=True),
    "spacing-imagej.tif": lambda path: tiff(path, **CALIBRATED),
    "spacing-one-header.tif": lambda path: tiff(path, truncate=True, **CALIBRATED),
    "lzw.tif": lambda path: frames(path, compression="tiff_lzw"),
    "frames.gif": lambda path: frames(path, with_palette),
    "frames.png": frames,
    "a.raw.gz": packed_raw,
    "a.mat": lambda path: scipy.io.savemat(path, {"phase": PHASES}),
    "placed.mha": itk,
    "placed-zlib.mha": lambda path: itk(path, packed=True),
    "placed.nrrd": itk,
    "placed-gzip.nrrd": lambda path: itk(path, packed=True),
    "placed.nii": itk,
    "placed.nii.gz": itk,
    "pngs": lambda path: slices(path, "png"),
    "palettes": lambda path: slices(path, "png", with_palette),
    "grey as rgba": lambda path: slices(path, "tif", lambda picture: picture.convert("RGBA")),
    "zyx.h5": lambda path: hdf5(path, ZYX),
    "xyz.hdf5": lambda path: hdf5(path, PHASES, axes="xyz"),
    "placed-6.dream3d": lambda path: dream3d(path, 6),
    "placed-7.dream3d": lambda path: dream3d(path, 7),
    "placed-ascii.vti": lambda path: vti(path, "SetDataModeToAscii"),
    "placed-inline.vti": lambda path: vti(
        path, "SetDataModeToBinary", "SetCompressorTypeToNone", "SetHeaderTypeToUInt64"
    ),
    "placed-zlib.vti": vti,
    "placed-lz4.vti": lambda path: vti(
        path, "EncodeAppendedDataOff", "SetCompressorTypeToLZ4", "SetByteOrderToBigEndian"
    ),
    "placed-lzma.vti": lambda path: vti(path, "SetCompressorTypeToLZMA"),
    "placed-points.vti": lambda path: vtk_grid(points=True).save(path),
    "placed-binary.vtk": lambda path: vtk_grid().save(path),
    "placed-ascii-points.vtk": lambda path: vtk_grid(points=True).save(path, binary=False),
    "placed.vtr": lambda path: vtk_grid().cast_to_rectilinear_grid().save(path),
}
