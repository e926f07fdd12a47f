"""Pixels are the stored values, whoever wrote the picture and however."""

import itertools
import struct

import imagecodecs
import netpbmfile
import numpy as np
import png
import pytest
import tifffile
from PIL import Image, ImageOps

import fe_spectral as fs
from savers import PAGES, PHASES, frames, load, tiff, with_palette

PAGE = PAGES[0]
COLOURS = np.uint8([[255, 0, 0], [0, 0, 255], [9, 99, 9]])
CODES = np.array([0xFF0000, 0x0000FF, 0x096309])


def pages_of(cell):
    return cell.phases.T[:, ::-1]


def over_range(dtype, seed, most=None):
    """Return the lopsided cell with three labels from all over the range of a type."""
    ends = (-(2**11), 2**11) if np.dtype(dtype).kind == "f" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
    labels = np.random.default_rng(seed).integers(max(ends[0], -(2**52)), most or min(ends[1], 2**52), 3, endpoint=True)
    return labels[PAGES].astype(dtype)


@pytest.mark.parametrize("codec", [None, "lzw", "zlib", "packbits", "zstd", "lzma"])
def test_tiff_of_every_type_byte_order_and_layout(codec, tmp_path):
    types = ["u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f2", "f4", "f8"]
    for seed, (dtype, order) in enumerate(itertools.product(types, "<>")):
        toss = np.random.default_rng(seed).integers(2, size=5).astype(bool).tolist()
        options = {"byteorder": order, "compression": codec, "bigtiff": toss[0], "metadata": {} if toss[1] else None}
        options |= {"tile": (16, 16)} if toss[2] else {"rowsperstrip": 2}
        options["predictor"] = toss[3] and codec not in (None, "packbits") and dtype not in ("u8", "i8")
        options["photometric"] = "miniswhite" if toss[4] else "minisblack"
        values = over_range(dtype, seed)
        tiff(tmp_path / "a.tif", values, **options)
        assert np.array_equal(pages_of(load(tmp_path, "a.tif")), values), (dtype, options)


@pytest.mark.parametrize("bits", [1, 2, 4, 10, 12, 14])
def test_tiff_of_odd_depths(bits, tmp_path):
    values = over_range("u1" if bits < 8 else "u2", bits, 2**bits - 1)
    if bits == 1:
        tiff(tmp_path / "a.tif", PAGES > 0)
    else:  # packed here, which older releases of imagecodecs cannot do
        digits = values[..., None] >> np.arange(bits)[::-1] & 1
        strips = (page.tobytes() for page in np.packbits(digits.reshape(*values.shape[:2], -1), axis=-1))
        tiff(tmp_path / "a.tif", strips, shape=values.shape, dtype=values.dtype, bitspersample=bits)
    assert np.array_equal(pages_of(load(tmp_path, "a.tif")), PAGES > 0 if bits == 1 else values)


@pytest.mark.parametrize("planes", ["contig", "separate"])
def test_tiff_in_colour_and_with_a_palette(planes, tmp_path):
    def save(values):
        stored = values if planes == "contig" else np.moveaxis(values, -1, 1)
        tiff(tmp_path / "a.tif", stored, photometric="rgb", planarconfig=planes, compression="lzw")
        return pages_of(load(tmp_path, "a.tif"))

    assert np.array_equal(save(np.stack([PAGES.astype("u2") + 100] * 3, -1)), PAGES + 100)
    assert np.array_equal(save(COLOURS[PAGES]), CODES[PAGES])
    assert np.array_equal(pages_of(load(tmp_path, "a.tif", channel=1)), COLOURS[PAGES, 1])
    colormap = np.pad(COLOURS.T.astype("u2") * 257, ((0, 0), (0, 253)))
    tiff(tmp_path / "a.tif", photometric="palette", colormap=colormap)
    assert np.array_equal(pages_of(load(tmp_path, "a.tif")), PAGES)
    assert np.array_equal(pages_of(load(tmp_path, "a.tif", colours=["#096309", "#0000ff", "#ff0000"])), 2 - PAGES)


@pytest.mark.parametrize("orientation", range(1, 9))
def test_the_orientation_tag_turns_a_picture_as_pillow_shows_it(orientation, tmp_path):
    picture = Image.fromarray(PAGE)
    picture.getexif()[274] = orientation
    shown = np.asarray(ImageOps.exif_transpose(picture))
    picture.save(tmp_path / "a.png", exif=picture.getexif())
    assert np.array_equal(pages_of(load(tmp_path, "a.png"))[0], shown)
    for codec in (None, "lzw"):
        tag = (274, "H", 1, orientation, False)
        tiff(tmp_path / "a.tif", PAGE, compression=codec, extratags=[tag], resolution=(2, 4), resolutionunit=3)
        cell = load(tmp_path, "a.tif")
        assert np.array_equal(pages_of(cell)[0], shown)
        assert cell.spacing[:2] == ((0.5, 0.25) if orientation < 5 else (0.25, 0.5))


@pytest.mark.parametrize("options", [{}, {"byteorder": ">"}, {"imagej": True, "metadata": {"axes": "ZYX"}}])
def test_a_stack_with_one_header_is_read_whole_or_refused(options, tmp_path):
    path = tmp_path / "a.tif"
    tiff(path, PAGES.astype("u2"), truncate=True, **options)
    assert np.array_equal(load(tmp_path, "a.tif").phases, PHASES)
    path.write_bytes(path.read_bytes()[: -PAGE.nbytes * 4])
    with pytest.raises(fs.InputError, match="cut short|ends before"):
        load(tmp_path, "a.tif").slab(0, 1)


@pytest.mark.parametrize("depth", [2, 3, 4])
def test_a_thin_stack_that_tifffile_takes_for_colour_planes(depth, tmp_path):
    photometric = "minisblack" if depth == 2 else "rgb"
    tiff(tmp_path / "a.tif", PAGES[:depth], photometric=photometric, planarconfig="separate")
    assert np.array_equal(pages_of(load(tmp_path, "a.tif")), PAGES[:depth])


@pytest.mark.parametrize("link, words", [(8, "circle"), (10**6, "cut short")])
def test_a_broken_link_between_pages_is_refused(link, words, tmp_path):
    tiff(tmp_path / "a.tif", np.tile(PAGES, (10, 1, 1)), metadata=None)
    with tifffile.TiffFile(tmp_path / "a.tif", mode="r+") as file:
        file.filehandle.seek(file.pages.next_page_offset)
        file.filehandle.write(struct.pack("<I", link))
    with pytest.raises(fs.InputError, match=words):
        load(tmp_path, "a.tif")


def test_pages_of_another_size_are_refused_unless_marked_as_thumbnails(tmp_path):
    def save(**marks):
        with tifffile.TiffWriter(tmp_path / "a.tif") as writer:
            writer.write(PAGE[:6, :4], metadata=None)
            writer.write(PAGE[:3, :2], metadata=None, **marks)

    save(subfiletype=1)
    assert load(tmp_path, "a.tif").shape == (4, 6, 1)
    save()
    with pytest.raises(fs.InputError, match=r"page 2 is \(3, 2\)"):
        load(tmp_path, "a.tif")


@pytest.mark.parametrize("interlace", [False, True])
def test_png_of_every_depth_and_colour_type(interlace, tmp_path):
    kinds = [(bits, 1) for bits in (1, 2, 4)] + list(itertools.product((8, 16), (1, 2, 3, 4)))
    for bits, samples in kinds:
        values = over_range("u2", bits, 2**bits - 1)[0]
        alpha = samples in (2, 4)
        pixels = np.dstack([values] * (samples - alpha) + [np.full_like(values, 2**bits - 1)] * alpha)
        writer = png.Writer(5, 7, greyscale=samples < 3, alpha=alpha, bitdepth=bits, interlace=interlace, gamma=0.7)
        with open(tmp_path / "a.png", "wb") as file:
            writer.write(file, pixels.reshape(7, -1).tolist())
        assert np.array_equal(pages_of(load(tmp_path, "a.png"))[0], values), (bits, samples)
    for bits in (2, 4, 8):
        with open(tmp_path / "a.png", "wb") as file:
            png.Writer(5, 7, palette=COLOURS.tolist(), bitdepth=bits, interlace=interlace).write(file, PAGE.tolist())
        assert np.array_equal(pages_of(load(tmp_path, "a.png"))[0], PAGE)


@pytest.mark.parametrize("most", [2, 100, 255, 1000, 65535])
def test_pnm_is_not_stretched_to_its_maximum(most, tmp_path):
    values = np.array([0, 1, most], "u1" if most < 256 else "u2")[PAGE]
    for magic in ("P2", "P5", "P3", "P6"):
        pixels = values if magic in ("P2", "P5") else np.dstack([values] * 3)
        netpbmfile.imwrite(tmp_path / "a.pnm", pixels, magicnumber=magic, maxval=most)
        assert np.array_equal(pages_of(load(tmp_path, "a.pnm"))[0], values), magic
        assert np.array_equal(
            pages_of(load(tmp_path, "a.pnm", colours=["#ffffff", "#000000"]))[0] == 0, values * 2.0 >= most
        )


def test_in_a_pbm_one_is_black_and_that_is_told(tmp_path, caplog):
    (tmp_path / "a.pbm").write_text("P1\n3 2\n1 0 0\n1 1 0\n")
    assert pages_of(load(tmp_path, "a.pbm")).tolist() == [[[1, 0, 0], [1, 1, 0]]]
    assert "0 stands for white" in caplog.text


@pytest.mark.parametrize(
    "bits, greys, row, indices",
    [
        (8, [0, 255], b"\0\1\1\0", [0, 1, 1, 0]),
        (4, range(16), b"\x12\x34\0\0", [1, 2, 3, 4]),
        (1, [0, 255], b"\x60\0\0\0", [0, 1, 1, 0]),
        (4, [9, 5, 7], b"\x12\x01\0\0", [1, 2, 0, 1]),
    ],
)
def test_bmp_with_a_grey_palette(bits, greys, row, indices, tmp_path):
    palette = b"".join(bytes([grey, grey, grey, 0]) for grey in greys)
    start = 54 + len(palette)
    header = struct.pack("<I4xIIiiHHIIiiII", start + 4, start, 40, 4, 1, 1, bits, 0, 4, 0, 0, len(greys), 0)
    (tmp_path / "a.bmp").write_bytes(b"BM" + header + palette + row)
    assert load(tmp_path, "a.bmp").phases.ravel().tolist() == indices


@pytest.mark.parametrize("height, rows", [(2, [[4, 5, 6], [1, 2, 3]]), (-2, [[1, 2, 3], [4, 5, 6]])])
def test_padded_rows_of_a_grey_bmp_run_up_or_down(height, rows, tmp_path):
    palette = b"".join(bytes([grey, grey, grey, 0]) for grey in range(16))
    start = 54 + len(palette)
    header = struct.pack("<I4xIIiiHHIIiiII", start + 8, start, 40, 3, height, 1, 4, 0, 8, 0, 0, 16, 0)
    (tmp_path / "a.bmp").write_bytes(b"BM" + header + palette + b"\x12\x30\0\0\x45\x60\0\0")
    assert pages_of(load(tmp_path, "a.bmp")).tolist() == [rows]


@pytest.mark.parametrize("suffix", ["png", "bmp", "gif", "tif"])
def test_a_threshold_takes_a_palette_by_its_brightness_unless_told(suffix, tmp_path, caplog):
    with_palette(Image.fromarray(PAGE)).save(tmp_path / f"a.{suffix}")
    assert np.array_equal(pages_of(load(tmp_path, f"a.{suffix}"))[0], PAGE)
    assert np.array_equal(pages_of(load(tmp_path, f"a.{suffix}", threshold=40))[0], PAGE != 1)
    assert 'array = "index"' in caplog.text
    assert np.array_equal(pages_of(load(tmp_path, f"a.{suffix}", threshold=1.5, array="index"))[0], PAGE == 2)


def test_jpeg_and_webp(tmp_path):
    blocks = np.kron(PAGE, np.ones((8, 8), "u2"))
    Image.fromarray(np.uint8(blocks * 100)).save(tmp_path / "a.jpg", quality=100)
    (tmp_path / "b.jpg").write_bytes(imagecodecs.jpeg8_encode(blocks * 1000, level=100, bitspersample=12))
    assert np.array_equal(pages_of(load(tmp_path, "a.jpg"))[0], blocks * 100)
    assert np.array_equal(pages_of(load(tmp_path, "b.jpg"))[0], blocks * 1000)
    frames(tmp_path / "a.webp", pages=COLOURS[PAGES], lossless=True)
    assert np.array_equal(pages_of(load(tmp_path, "a.webp")), CODES[PAGES])
    assert np.array_equal(pages_of(load(tmp_path, "a.webp", channel=2)), COLOURS[PAGES, 2])


@pytest.mark.parametrize("optimize, disposal", list(itertools.product([False, True], [0, 1, 2])))
def test_a_gif_stack_keeps_one_label_for_each_colour(optimize, disposal, tmp_path):
    pages = PAGES.copy()
    pages[3] = pages[2]
    pages[3, 2, 2] = (pages[2, 2, 2] + 1) % 3  # stored as a small patch
    pages[5] = pages[5] // 2 * 2  # stored with a shorter palette
    frames(tmp_path / "a.gif", with_palette, pages, optimize=optimize, disposal=disposal)
    assert np.array_equal(pages_of(load(tmp_path, "a.gif")), pages)
    pages[0] = pages[0] // 2 * 2
    frames(tmp_path / "a.gif", pages=pages, optimize=optimize, disposal=disposal)
    assert np.array_equal(pages_of(load(tmp_path, "a.gif")), pages)


def test_a_gif_with_one_palette_keeps_two_labels_of_one_colour_apart(tmp_path):
    data = imagecodecs.gif_encode(PAGES, colormap=np.pad(COLOURS[[0, 1, 1]], ((0, 253), (0, 0))))
    (tmp_path / "a.gif").write_bytes(data)
    assert np.array_equal(pages_of(load(tmp_path, "a.gif")), PAGES)


def test_slices_whose_palettes_disagree_are_read_by_colour(tmp_path, caplog):
    (tmp_path / "stack").mkdir()
    pictures = [Image.fromarray((PAGE + z) % 3) for z in range(2)]
    for z, picture in enumerate(pictures):
        picture.putpalette(np.roll(COLOURS, z, axis=0).tobytes())
        picture.save(tmp_path / f"stack/{z}.png")
    pictures[0].copy().save(tmp_path / "a.tif", save_all=True, append_images=[pictures[1].copy()])
    assert np.array_equal(pages_of(load(tmp_path, "a.tif")), [CODES[PAGE]] * 2)
    assert np.array_equal(pages_of(load(tmp_path, "stack")), [CODES[PAGE]] * 2)
    assert "different palettes" in caplog.text
    assert np.array_equal(pages_of(load(tmp_path, "stack", array="index")), [PAGE, (PAGE + 1) % 3])


def test_one_coloured_slice_makes_all_labels_colours(tmp_path):
    pages = np.stack([PAGES] * 3, -1)
    pages[1, 0, 0] = COLOURS[0]
    tiff(tmp_path / "a.tif", pages, photometric="rgb")
    cell = load(tmp_path, "a.tif", crop=[[0, 5], [0, 7], [4, 5]])
    assert np.array_equal(cell.phases, PHASES[..., 4:5].astype(int) * 0x010101)


def test_imagejs_look_up_table_does_not_change_what_is_thresholded(tmp_path):
    inverted = np.tile(np.arange(255, -1, -1, dtype="u2") * 257, (3, 1))
    tiff(tmp_path / "a.tif", photometric="palette", colormap=inverted, imagej=True, metadata={"axes": "ZYX"})
    assert np.array_equal(load(tmp_path, "a.tif", threshold=1.5).phases, PHASES == 2)


def test_a_picture_is_known_by_its_contents(tmp_path):
    Image.fromarray(PAGE).save(tmp_path / "a.tif", "PNG")
    tiff(tmp_path / "b.png", PAGE)
    assert np.array_equal(load(tmp_path, "a.tif").phases, PHASES[..., :1])
    assert np.array_equal(load(tmp_path, "b.png").phases, PHASES[..., :1])
