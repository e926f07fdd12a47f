"""MetaImage, NRRD, NIfTI, MATLAB and packed raw files, as other libraries write them."""

import bz2
import gzip
import itertools
import lzma

import hdf5storage
import nibabel
import nrrd
import numpy as np
import pytest
import scipy.io
import SimpleITK
from vtkmodules.vtkIOImage import vtkMetaImageWriter

import fe_spectral as fs
from savers import ORIGIN, PHASES, SPACING, ZYX, itk, itk_image, load, vtk_grid

TYPES = ["u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f4", "f8"]
CENTRE = np.add(ORIGIN, np.divide(SPACING, 2))


def typed(dtype):
    """Return the cell with labels that show a wrong sign or byte order."""
    kind, size = np.dtype(dtype).kind, np.dtype(dtype).itemsize
    return np.array([1, 200 if kind == "u" else -100, 100 if size == 1 else 30000], dtype)[PHASES]


def check(cell, phases=PHASES):
    assert np.array_equal(cell.phases, phases)
    assert cell.spacing == pytest.approx(SPACING) and cell.origin == pytest.approx(ORIGIN)


@pytest.mark.parametrize("suffix", ["mha", "mhd", "nrrd", "nhdr", "nii", "nii.gz"])
def test_what_itk_writes(suffix, tmp_path):
    for dtype, packed in itertools.product(TYPES, [False, True]):
        SimpleITK.WriteImage(itk_image(typed(dtype).T), tmp_path / f"a.{suffix}", packed)
        check(load(tmp_path, f"a.{suffix}"), typed(dtype))
    flat = itk_image()[:, :, 0]
    SimpleITK.WriteImage(flat, tmp_path / f"a.{suffix}")
    cell = load(tmp_path, f"a.{suffix}")
    assert np.array_equal(cell.phases, PHASES[..., :1])
    assert cell.spacing[:2] == SPACING[:2] and cell.origin[:2] == ORIGIN[:2]


@pytest.mark.parametrize("suffix", ["mha", "nrrd", "nii"])
def test_channels_and_times_are_chosen(suffix, tmp_path):
    pair = [itk_image(), itk_image(ZYX + 7)]
    for key, image in (("channel", SimpleITK.Compose(pair)), ("time", SimpleITK.JoinSeries(pair))):
        SimpleITK.WriteImage(image, tmp_path / f"a.{suffix}")
        with pytest.raises(fs.InputError, match=f"2 {key}s"):
            load(tmp_path, f"a.{suffix}")
        check(load(tmp_path, f"a.{suffix}", **{key: 1}), PHASES + 7)


@pytest.mark.parametrize("suffix", ["mha", "nrrd"])
def test_all_48_ways_to_store_one_body_give_one_cell(suffix, tmp_path, caplog):
    for order, flips in itertools.product(itertools.permutations(range(3)), itertools.product([False, True], repeat=3)):
        SimpleITK.WriteImage(SimpleITK.Flip(SimpleITK.PermuteAxes(itk_image(), order), flips), tmp_path / f"a.{suffix}")
        check(load(tmp_path, f"a.{suffix}"))
        part = load(tmp_path, f"a.{suffix}", crop=[[1, 3], [0, 4], [5, 7]])
        assert np.array_equal(part.phases, PHASES[1:3, :4, 5:7])
    assert caplog.text.count("are turned to match") == 2 * 47


@pytest.mark.parametrize("suffix", ["mha", "nrrd", "nii"])
def test_oblique_axes_are_refused_until_the_case_accepts_them(suffix, tmp_path):
    image = itk_image()
    image.SetDirection([0.8, -0.6, 0, 0.6, 0.8, 0, 0, 0, 1])
    SimpleITK.WriteImage(image, tmp_path / f"a.{suffix}")
    with pytest.raises(fs.InputError, match='oblique.*axes = "xyz"'):
        load(tmp_path, f"a.{suffix}")
    cell = load(tmp_path, f"a.{suffix}", axes="xyz")
    assert np.array_equal(cell.phases, PHASES) and cell.spacing == pytest.approx(SPACING)


def test_metaimage_from_vtk_and_by_hand(tmp_path, caplog):
    writer = vtkMetaImageWriter()
    writer.SetInputData(vtk_grid(points=True))
    writer.SetFileName(str(tmp_path / "vtk.mhd"))
    writer.Write()
    check(load(tmp_path, "vtk.mhd"))
    for z, plane in enumerate(ZYX):
        (tmp_path / f"s{z:02}.raw").write_bytes(b"head" + plane.astype(">i2").tobytes())
    header = "NDims = 3\nDimSize = 5 7 12\nElementType = MET_SHORT\nElementByteOrderMSB = True\nHeaderSize = -1\n"
    for files in ("s%02d.raw 0 11 1", "LIST\n" + "\n".join(f"s{z:02}.raw" for z in range(12))):
        (tmp_path / "a.mhd").write_text(f"{header}ElementDataFile = {files}\n")
        assert np.array_equal(load(tmp_path, "a.mhd").phases, PHASES)
    assert "taken as cubes" in caplog.text
    (tmp_path / "s03.raw").unlink()
    with pytest.raises(fs.InputError, match="no such file.*s03.raw"):
        load(tmp_path, "a.mhd")


def test_a_header_with_the_wrong_type_is_refused(tmp_path):
    SimpleITK.WriteImage(itk_image(ZYX.astype("u2")), tmp_path / "a.mhd")
    (tmp_path / "a.mhd").write_text((tmp_path / "a.mhd").read_text().replace("MET_USHORT", "MET_UCHAR"))
    with pytest.raises(fs.InputError, match="make 420 bytes, but a.raw holds 840"):
        load(tmp_path, "a.mhd")


@pytest.mark.parametrize("encoding", ["raw", "ascii", "gzip", "bzip2"])
def test_what_pynrrd_writes(encoding, tmp_path):
    space = {"space": "LPS", "space directions": np.diag(SPACING), "space origin": CENTRE}
    by_axis = {"spacings": [0.5, 250, 2], "units": ["mm", "um", "mm"], "axis mins": [-1, 3000, 4]}
    for (dtype, order), header in zip(itertools.product(TYPES, "<>"), itertools.cycle([space, by_axis, by_axis])):
        name = "a.nrrd" if header is space else "a.nhdr"
        nrrd.write(str(tmp_path / name), typed(order + dtype), {"encoding": encoding, **header})
        check(load(tmp_path, name), typed(dtype))


@pytest.mark.parametrize("kind", [nibabel.Nifti1Image, nibabel.Nifti2Image])
def test_what_nibabel_writes(kind, tmp_path, caplog):
    affine = nibabel.affines.from_matvec(np.diag(SPACING), CENTRE)
    for dtype, order in itertools.product(TYPES, "<>"):
        kind(typed(dtype), affine, kind.header_class(endianness=order), dtype=dtype).to_filename(tmp_path / "a.nii")
        check(load(tmp_path, "a.nii"), typed(dtype))
    assert not caplog.text
    image = kind(PHASES, affine).as_reoriented([[2, -1], [0, 1], [1, -1]])
    image.header.set_slope_inter(2, -1)
    image.to_filename(tmp_path / "a.nii.gz")
    check(load(tmp_path, "a.nii.gz"), 2 * PHASES.astype(int) - 1)
    assert "scl_slope = 2" in caplog.text and "turned to match" in caplog.text


@pytest.mark.parametrize("version, types", [("5", ["i2"]), ("7", ["f8"]), ("7.3", TYPES)])
def test_matlab(version, types, tmp_path, caplog):
    def save(variables):
        (tmp_path / "a.mat").unlink(missing_ok=True)
        if version == "7.3":
            hdf5storage.savemat(str(tmp_path / "a.mat"), variables, store_python_metadata=False)
        else:
            scipy.io.savemat(tmp_path / "a.mat", variables, do_compression=version == "7")

    for values in (*map(typed, types), PHASES[..., 0] > 0):
        save({"phase": values, "title": "a scan", "voxel_size": np.ones((1, 3))})
        assert np.array_equal(load(tmp_path, "a.mat").phases, np.atleast_3d(values))
    assert "phase(x, y, z)" in caplog.text and "'voxel_size' is not read" in caplog.text
    save({"scan": {"grains": ZYX, "mask": ZYX > 0}})
    with pytest.raises(fs.InputError, match="several arrays: scan/grains, scan/mask"):
        load(tmp_path, "a.mat")
    cell = load(tmp_path, "a.mat", array="scan.grains", axes="zyx", crop=[[1, 3], [0, 4], [5, 7]])
    assert np.array_equal(cell.phases, PHASES[1:3, :4, 5:7])


def test_a_matlab_file_on_which_scipy_crashes(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"p": PHASES})
    tag = np.uint32([2, PHASES.size]).tobytes()  # the type and the length of the values
    (tmp_path / "a.mat").write_bytes((tmp_path / "a.mat").read_bytes().replace(tag, b"\x0e" + tag[1:]))
    with pytest.raises(fs.InputError, match="SciPy cannot read p"):
        load(tmp_path, "a.mat").slab(0, 1)


@pytest.mark.parametrize("name, packer", [("a.raw.gz", gzip), ("a.raw", gzip), ("a.bz2", bz2), ("a.bin.xz", lzma)])
def test_packed_raw_files(name, packer, tmp_path):
    (tmp_path / name).write_bytes(packer.compress(b"abc" + ZYX.astype(">u2").tobytes()))
    keys = {"dtype": ">u2", "offset": 3}
    assert np.array_equal(load(tmp_path, name, shape=[5, 7, 12], **keys).phases, PHASES)
    for depth, held in ((11, "more"), (13, 840)):
        with pytest.raises(fs.InputError, match=f"holds {held}"):
            load(tmp_path, name, shape=[5, 7, depth], **keys).slab(0, 1)


def test_raw_voxels_may_start_like_gzip_and_their_byte_order_is_told(tmp_path, caplog):
    (tmp_path / "a.raw").write_bytes(b"\x1f\x8b\x08\0")
    assert load(tmp_path, "a.raw", shape=[2, 1], dtype="uint16").phases.ravel().tolist() == [0x8B1F, 8]
    assert "little-endian" in caplog.text


def test_a_scan_may_still_be_read_as_raw_data_behind_its_header(tmp_path):
    itk(tmp_path / "a.nii")
    assert np.array_equal(load(tmp_path, "a.nii", shape=[5, 7, 12], dtype="uint8", offset=352).phases, PHASES)


def test_an_unknown_suffix_gets_the_known_ones(tmp_path):
    for name, words in (("a.dcm", r"'\.dcm'.* \.tif .* \.nii\.gz .* \.inp "), ("a.npy.gz", "unpack it")):
        (tmp_path / name).write_bytes(b"x")
        with pytest.raises(fs.InputError, match=words):
            load(tmp_path, name)
