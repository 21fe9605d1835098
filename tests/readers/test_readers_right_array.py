"""Files in which it is easy to take the wrong array, or the wrong values."""

import json
import struct
import sys
import zlib

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse
import tifffile
from astropy.io import fits
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from chirp_fast.readers import list_frames, read, read_recording

RNG = np.random.default_rng(3)
IMAGE = RNG.normal(size=(16, 20))
BYTES = RNG.integers(1, 256, (16, 20), dtype=np.uint8)
LUMA = [0.299, 0.587, 0.114]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "data"


def write_hdf5(path, **nodes):
    with h5py.File(path, "w") as file:
        file.update(nodes)


def test_hdf5_links_are_followed(path):
    write_hdf5(path.with_name("frames.h5"), d=IMAGE)
    link = h5py.ExternalLink("frames.h5", "/d")
    write_hdf5(path, data=link, flat=BYTES, alias=h5py.SoftLink("/flat"), up=h5py.SoftLink("/"))
    with pytest.raises(ValueError, match=r"2 datasets.* data \(16x20\)"):
        read(path)
    assert_array_equal(read(path, select="/data"), IMAGE)
    assert_array_equal(read(path, select="flat"), read(path, select="alias"))
    path.with_name("frames.h5").unlink()
    for select in (None, "data"):
        with pytest.raises(ValueError, match=r"absent data: data -> /d in frames.h5"):
            read(path, select=select)
    assert_array_equal(read(path, select="flat"), BYTES)


def test_the_nexus_signal_is_taken_with_its_times(path):
    times = np.delete(np.arange(21), 4)
    write_hdf5(path, **{"entry/data/y": IMAGE[0], "entry/data/t": times, "flat": BYTES})
    with h5py.File(path, "a") as file:
        file["entry/data"].attrs.update(NX_class="NXdata", signal="y", axes=["t"])
        file["entry/data/t"].attrs["units"] = np.bytes_("ms")
    recording = read_recording(path)
    assert_array_equal(recording.values, np.insert(IMAGE[0], 4, np.nan))
    assert recording.sample_rate == 1000


def test_a_dimension_scale_gives_the_rate(path):
    write_hdf5(path, y=IMAGE[0], time=np.arange(20) / 4)
    with h5py.File(path, "a") as file:
        file["time"].attrs["units"] = "seconds since 2024-01-01"
        file["time"].make_scale()
        file["y"].dims[0].attach_scale(file["time"])
    assert read_recording(path).sample_rate == 4


def test_a_virtual_dataset_never_gives_its_fill_value(path):
    layout = h5py.VirtualLayout((2, 17, 20), float)
    for at in range(2):
        layout[at, :16] = h5py.VirtualSource(f"part{at}.h5", "d", IMAGE.shape)
    with h5py.File(path, "w") as file:
        file.create_virtual_dataset("film", layout)
    write_hdf5(path.with_name("part0.h5"), d=IMAGE)
    assert_array_equal(read(path, select="film:0"), np.r_[IMAGE, np.full((1, 20), np.nan)])
    with pytest.raises(ValueError, match=r"part1.h5 is absent"):
        read(path, select="film:1")
    write_hdf5(path.with_name("part1.h5"), other=IMAGE)
    with pytest.raises(ValueError, match=r"d in part1.h5 is absent"):
        read(path, select="film:1")


@pytest.mark.parametrize("size", [512, 4096, 1 << 20])
def test_a_user_block_of_any_size(path, size):
    with h5py.File(path, "w", userblock_size=size) as file:
        file["y"] = IMAGE
    with path.open("r+b") as stream:
        stream.write(b'{"run": 7}')
    assert_array_equal(read(path), IMAGE)


def test_a_missing_filter_is_named(path, monkeypatch):
    if h5py.h5z.filter_avail(32008):
        pytest.skip("the filter is installed")
    monkeypatch.setitem(sys.modules, "hdf5plugin", None)
    with h5py.File(path, "w") as file:
        dataset = file.create_dataset(
            "y", (8, 8), "u1", chunks=(8, 8), compression=32008, allow_unknown_filter=True
        )
        dataset.id.write_direct_chunk((0, 0), bytes(20))
    with pytest.raises(ImportError, match=r"data: .*Bitshuffle.*pip install hdf5plugin"):
        read(path)


def element(kind, content):
    return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)


def matrix(array_class, *parts):
    return element(14, element(6, struct.pack("<II", array_class, 0)) + b"".join(parts))


def test_matlab_objects_beside_the_array(path):
    sparse = scipy.sparse.eye(5, format="csc")
    others = {"s": sparse, "b": sparse.astype(bool), "title": "run"}
    scipy.io.savemat(path, {**others, "y": IMAGE}, appendmat=False)
    shape = element(5, struct.pack("<ii", 1, 8))
    numbers = matrix(9, shape, element(1, b""), element(2, bytes(8)))
    string = matrix(17, *(element(1, text) for text in (b"label", b"MCOS", b"string")), numbers)
    content = path.read_bytes()
    path.write_bytes(content[:128] + string + content[128:] + numbers)
    assert_array_equal(read(path), IMAGE)
    with pytest.raises(ValueError, match=r"b \(sparse\)"):
        read(path, select="b")


def steps(count):
    rows, columns = np.indices((32, 40))
    phase = 0.01 * (rows**2 + columns**2)[..., None] + 2 * np.pi * np.arange(count) / count
    return (120 + 100 * np.cos(phase)).astype(np.uint8)


def write_npy(path, array):
    with path.open("wb") as stream:
        np.save(stream, array)


@pytest.mark.parametrize("count", [3, 4])
@pytest.mark.parametrize(
    "write",
    [
        write_npy,
        lambda path, array: scipy.io.savemat(path, {"I": array}, appendmat=False),
        lambda path, array: tifffile.imwrite(path, array, photometric="rgb"),
    ],
    ids=["npy", "mat", "tiff"],
)
def test_phase_steps_are_not_colours(path, write, count):
    write(path, steps(count))
    with pytest.raises(ValueError, match=f"colour or a stack of {count} frames"):
        read(path)
    assert_array_equal(np.dstack([read(path, select=at) for at in list_frames(path)]), steps(count))
    assert_array_equal(read(path, channel=1), steps(count)[..., 1])
    assert_allclose(read(path, channel="luma"), steps(count)[..., :3] @ LUMA)


def test_an_array_with_opacity_is_colour(path):
    colours = np.dstack([BYTES, BYTES // 2, BYTES // 3])
    write_npy(path, np.dstack([colours, np.full_like(BYTES, 255)]))
    assert_allclose(read(path), colours @ LUMA)


def test_a_thumbnail_above_the_image(path):
    for photometric in ("minisblack", "cfa"):
        with tifffile.TiffWriter(path) as tiff:
            tiff.write(BYTES[::2, ::2], subfiletype=1, subifds=1, metadata=None)
            tiff.write(BYTES, photometric=photometric, metadata=None)
        if photometric == "minisblack":
            assert_array_equal(read(path), BYTES)
    with pytest.raises(ValueError, match="camera raw"):
        read(path)


LOWEST = np.finfo("f4").min


@pytest.mark.parametrize(
    ("dtype", "text", "value", "is_missing"),
    [
        ("f4", "-3.4028234663852886e+38", LOWEST, True),
        ("f4", "-3.40282e+38", LOWEST, True),
        ("f4", "-9999.9", -9999.9, True),
        ("f4", "nan", 0, False),
        ("i2", "-9999.0", -9999, True),
        ("u1", "-9999", 0, False),
        ("u1", "0.5", 0, False),
        ("u1", "none", 0, False),
    ],
)
@pytest.mark.parametrize("planes", [1, 3])
def test_gdals_no_data_value(path, dtype, text, value, is_missing, planes):
    pixels = BYTES.astype(dtype)
    pixels[2, 3] = value
    stored = np.dstack([pixels] * planes).squeeze()
    model = "rgb" if planes == 3 else "minisblack"
    tifffile.imwrite(path, stored, photometric=model, extratags=[(42113, "s", 0, text)])
    expected = pixels.astype(float)
    expected[2, 3] = np.nan if is_missing else value
    assert_array_equal(read(path), expected)


def test_a_tiffs_transparency_mask(path):
    with tifffile.TiffWriter(path) as tiff:
        tiff.write(BYTES, metadata=None)
        tiff.write(BYTES > 50, subfiletype=4, photometric="mask", metadata=None)
    assert_array_equal(read(path), np.where(BYTES > 50, BYTES, np.nan))


def test_unsigned_64_bit_fits(path):
    counts = np.array([[0, 30000], [2**63 + 1, 2**64 - 1]], np.uint64)
    fits.writeto(path, counts)
    assert_array_equal(read(path), counts, strict=True)


@pytest.mark.parametrize("depth", [1, 2, 4])
def test_transparency_in_a_shallow_png(path, depth):
    levels, clear = BYTES % 2**depth, 1
    bits = np.unpackbits(levels[..., None], axis=-1)[..., -depth:].reshape(len(levels), -1)
    chunks = {
        b"IHDR": struct.pack(">IIB4x", 20, 16, depth),
        b"tRNS": struct.pack(">H", clear),
        b"IDAT": zlib.compress(b"".join(b"\0" + np.packbits(row).tobytes() for row in bits)),
        b"IEND": b"",
    }
    content = b"\x89PNG\r\n\x1a\n"
    for kind, body in chunks.items():
        content += len(body).to_bytes(4) + kind + body + zlib.crc32(kind + body).to_bytes(4)
    path.write_bytes(content)
    assert_array_equal(
        read(path), np.where(levels == clear, np.nan, levels * (255 / (2**depth - 1)))
    )


@pytest.mark.parametrize("highest", [100, 255, 4095, 65535])
@pytest.mark.parametrize(("magic", "planes"), [("P2", 1), ("P3", 3), ("P5", 1), ("P6", 3)])
def test_netpbm_keeps_its_counts(path, magic, planes, highest):
    counts = RNG.integers(0, highest + 1, (6, 7, planes)).astype(">u2" if highest > 255 else "u1")
    body = counts.tobytes() if magic > "P3" else " ".join(map(str, counts.flat)).encode()
    content = f"{magic}\n# camera 2\n7 6\n{highest}\n".encode() + body
    path.write_bytes(content)
    assert_array_equal(read(path, channel=planes - 1), counts[..., -1])
    path.write_bytes(content[:-20])
    with pytest.raises(ValueError, match="truncated"):
        read(path)


@pytest.mark.parametrize("kind", ["GIF", "WEBP"])
def test_gif_and_webp(path, kind):
    Image.fromarray(BYTES).save(path, kind, lossless=True)
    assert_array_equal(read(path), BYTES)


def test_json_is_no_table(path):
    for indent in (None, 1):
        path.write_text(json.dumps(IMAGE.tolist(), indent=indent))
        assert_array_equal(read(path), IMAGE)
    path.write_text(json.dumps({"fs": 8, "run": {"y": [1, None, 3], "names": ["a", "b"]}}))
    assert_array_equal(read(path), [1, np.nan, 3])
    for text in ('[{"t": 0, "y": 1}, {"t": 1, "y": 2}]', "[1, 2, 3]\n[4, 5, 6]", str(BYTES)):
        path.write_text(text)
        with pytest.raises(ValueError, match="JSON"):
            read(path)
