"""PNG, JPEG, BMP and TIFF keep their depth and their true values."""

import struct
import zlib

import imagecodecs
import numpy as np
import pytest
import tifffile
from matplotlib import colormaps
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageOps

from chirp_fast.readers import read, read_recording

RNG = np.random.default_rng(0)
DEEP = RNG.integers(1, 65536, (12, 10, 4), dtype=np.uint16)
SHALLOW = RNG.integers(1, 256, (12, 10, 4), dtype=np.uint8)
GREY = SHALLOW[..., 0]
LUMA = [0.299, 0.587, 0.114]


@pytest.fixture
def path(tmp_path):
    """Without a suffix, so that only the content tells the format."""
    return tmp_path / "picture"


def write_png(path, pixels):
    path.write_bytes(imagecodecs.png_encode(np.ascontiguousarray(pixels)))


def write_tiff(path, pixels):
    planes = np.atleast_3d(pixels).shape[-1]
    tifffile.imwrite(
        path,
        pixels,
        photometric="rgb" if planes > 2 else "minisblack",
        extrasamples=["unassalpha"] if planes in (2, 4) else None,
    )


@pytest.mark.parametrize("write", [write_png, write_tiff])
@pytest.mark.parametrize("pixels", [SHALLOW, DEEP], ids=["8", "16"])
class TestDepths:
    def test_grey(self, path, write, pixels):
        write(path, pixels[..., 0])
        assert_array_equal(read(path), pixels[..., 0], strict=True)

    def test_colour(self, path, write, pixels):
        write(path, pixels[..., :3])
        assert_allclose(read(path), pixels[..., :3] @ LUMA, rtol=1e-14)
        for channel in ("green", "G", 1, "1"):
            assert_array_equal(read(path, channel=channel), pixels[..., 1], strict=True)
        with pytest.raises(ValueError, match=r"--channel.*red, green, blue$"):
            read(path, channel="alpha")

    @pytest.mark.parametrize("planes", [2, 4])
    def test_transparent_pixels_are_nan(self, path, write, pixels, planes):
        pixels = pixels[..., :planes].copy()
        pixels[2, 3, -1] = 0
        write(path, pixels)
        expected = pixels[..., 0].astype(float)
        expected[2, 3] = np.nan
        assert_array_equal(read(path, channel="red"), expected)
        assert_array_equal(read(path, channel="alpha"), pixels[..., -1])


@pytest.mark.parametrize("kind", ["PNG", "BMP", "TIFF"])
def test_a_palette_gives_colours_not_indices(path, kind):
    palette = RNG.integers(0, 256, (256, 3), dtype=np.uint8)
    image = Image.fromarray(GREY)
    image.putpalette(palette.tobytes())
    image.save(path, kind)
    assert_allclose(read(path), palette[GREY] @ LUMA)


def with_table(counts, table):
    image = Image.fromarray(counts)
    image.putpalette(np.asarray(table, np.uint8).tobytes())
    return image


@pytest.mark.parametrize("kind", ["PNG", "BMP", "TIFF", "GIF"])
@pytest.mark.parametrize(
    ("name", "size"), [("jet", 64), ("jet", 256), ("hot", 256), ("viridis", 256), ("hsv", 256)]
)
def test_a_false_colour_table_gives_the_stored_counts(path, kind, size, name):
    table, counts = colormaps[name](np.linspace(0, 1, size), bytes=True)[:, :3], GREY % 64
    with_table(counts, table).save(path, kind, optimize=False)
    assert_array_equal(read(path), counts, strict=True)
    assert_allclose(read(path, channel="luma"), table[counts] @ LUMA)


def test_every_frame_under_a_false_colour_table(path):
    table = colormaps["turbo"](np.arange(256), bytes=True)[:, :3]
    first, second = (with_table(SHALLOW[..., at], table) for at in (0, 1))
    first.save(path, "GIF", save_all=True, append_images=[second], optimize=False)
    assert_array_equal(read(path, select=1), SHALLOW[..., 1])


@pytest.mark.parametrize("colours", [16, 64, 256])
@pytest.mark.parametrize("tint", [(1, 1, 1), (1, 0.2, 0.1), (1.6, 1, 0.5)])
def test_the_palette_of_a_quantised_photograph_is_looked_up(path, colours, tint):
    fringes = 100 + 90 * np.cos(0.001 * (np.indices((90, 90)) ** 2).sum(axis=0))
    noisy = fringes[..., None] * tint + RNG.normal(0, 2, (90, 90, 3))
    image = Image.fromarray(noisy.clip(0, 255).astype(np.uint8)).quantize(colours)
    image.save(path, "PNG")
    assert_allclose(read(path), np.asarray(image.convert("RGB")) @ LUMA)


@pytest.mark.parametrize("kind", ["palette", "grey", "deep"])
def test_a_transparent_colour_of_a_png(path, kind):
    pixels = DEEP[..., 0] if kind == "deep" else GREY
    image = Image.fromarray(pixels)
    image = image.convert("P") if kind == "palette" else image
    image.save(path, "PNG", transparency=int(pixels[1, 2]))
    assert_array_equal(read(path), np.where(pixels == pixels[1, 2], np.nan, pixels))


@pytest.mark.parametrize("kind", ["PNG", "BMP", "TIFF"])
def test_one_bit_pictures(path, kind):
    Image.fromarray(GREY > 128).save(path, kind)
    assert_array_equal(read(path) != 0, GREY > 128)


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("kind", ["JPEG", "PNG", "TIFF"])
def test_orientation_is_that_of_a_viewer(path, kind, orientation):
    exif = Image.Exif()
    exif[274] = orientation
    Image.fromarray(GREY).save(path, kind, exif=exif)
    with path.open("rb") as stream:
        assert_array_equal(read(path), ImageOps.exif_transpose(Image.open(stream)))


@pytest.mark.parametrize(
    ("dtype", "options"),
    [
        ("uint16", {"byteorder": ">"}),
        ("int32", {"compression": "lzw"}),
        ("float64", {"compression": "zlib", "tile": (16, 16)}),
        ("float32", {"bigtiff": True}),
        ("complex64", {}),
    ],
)
def test_kinds_of_tiff(path, dtype, options):
    pixels = (DEEP[..., 0] / 3).astype(dtype)
    tifffile.imwrite(path, pixels, **options)
    assert_array_equal(read(path), pixels, strict=True)


def test_tiff_colour_models(path):
    tifffile.imwrite(path, DEEP[..., 0], photometric="miniswhite")
    assert_array_equal(read(path), 65535 - DEEP[..., 0])
    planes = np.moveaxis(DEEP[..., :3], -1, 0)
    tifffile.imwrite(path, planes, photometric="rgb", planarconfig="separate")
    assert_allclose(read(path), DEEP[..., :3] @ LUMA)
    tifffile.imwrite(path, np.full((16, 16, 3), (200, 50, 10), np.uint8), compression="jpeg")
    assert_allclose(read(path, channel="red"), 200, atol=2)
    tifffile.imwrite(path, SHALLOW, photometric="separated")
    with pytest.raises(ValueError, match="colour model"):
        read(path)


@pytest.mark.parametrize("options", [{}, {"imagej": True, "truncate": True}])
def test_a_stack_takes_a_page(path, options):
    stack = RNG.integers(0, 65536, (5, 6, 7), dtype=np.uint16)
    tifffile.imwrite(path, stack, **options)
    with pytest.raises(ValueError, match=r"5 pages.*select= \(--select\).*0 to 4"):
        read(path)
    assert_array_equal(read(path, select="3"), stack[3])
    assert_array_equal(read(path, select=-1), stack[4])


def test_a_thumbnail_is_not_a_page(path):
    with tifffile.TiffWriter(path) as tiff:
        tiff.write(GREY[::2, ::2], subfiletype=1)
        tiff.write(GREY)
    assert_array_equal(read(path), GREY)


@pytest.mark.parametrize("kind", ["PNG", "JPEG", "BMP"])
def test_pillows_own_limit_neither_applies_nor_changes(path, kind, monkeypatch):
    Image.fromarray(GREY).save(path, kind)
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 10)
    assert read(path).shape == GREY.shape
    assert Image.MAX_IMAGE_PIXELS == 10


def test_a_huge_declared_size_is_refused(path):
    write_png(path, GREY)
    content = bytearray(path.read_bytes())
    content[16:24] = struct.pack(">II", 100_000, 100_000)
    content[29:33] = struct.pack(">I", zlib.crc32(content[12:29]))
    path.write_bytes(content)
    with pytest.raises(ValueError, match="100000x100000, is past the size limit"):
        read(path)


def test_photographs_agree_with_pillows_luma(measurements):
    for file in sorted([*measurements.glob("*.png"), *measurements.glob("*.jpg")]):
        with Image.open(file) as image:
            assert_allclose(read_recording(file).values, image.convert("F"), atol=1e-3)
