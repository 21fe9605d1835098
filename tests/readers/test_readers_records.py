"""Sound, raw samples and SigMF; records that are read in blocks; the frames of a stack."""

import json
import struct
import sys
import tarfile
import tracemalloc

import h5py
import numpy as np
import pytest
import scipy.io
import soundfile
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from chirp_fast import limits
from chirp_fast.readers import list_frames, open_record, read, read_recording

RNG = np.random.default_rng(2)
PAIRS = RNG.integers(-30000, 30000, (500, 2), dtype=np.int16)
COUNTS = PAIRS[:, 0].copy()
IQ = PAIRS[:, 0] + 1j * PAIRS[:, 1]
IMAGE = RNG.normal(size=(30, 40))
STACK = RNG.integers(0, 256, (5, 12, 14), dtype=np.uint8)


@pytest.mark.parametrize(
    ("kind", "subtype", "shift"),
    [
        ("FLAC", "PCM_16", 0),
        ("FLAC", "PCM_24", 8),
        ("RF64", "PCM_24", 8),
        ("WAVEX", "PCM_32", 16),
        ("W64", "PCM_16", 0),
        ("AIFF", "PCM_16", 0),
    ],
)
def test_lossless_sound_keeps_its_counts(tmp_path, kind, subtype, shift):
    path = tmp_path / "sound"
    soundfile.write(path, PAIRS, 8000, subtype, format=kind)
    recording = read_recording(path, channel="left")
    assert_array_equal(recording.values, COUNTS.astype(int) << shift)
    assert (recording.sample_rate, recording.notes) == (8000, ())
    path.write_bytes(path.read_bytes()[:1000])
    with pytest.raises(ValueError, match="truncated"):
        read(path, channel="left")


@pytest.mark.parametrize(
    ("name", "subtype", "scale"),
    [("a.ogg", None, 1), ("a.mp3", None, 1), ("a.wav", "ULAW", 2**15), ("a.wav", "MS_ADPCM", 1)],
)
def test_lossy_sound(tmp_path, name, subtype, scale):
    tone = 0.5 * np.sin(0.1 * np.arange(8000))
    soundfile.write(tmp_path / name, tone, 16000, subtype)
    recording = read_recording(tmp_path / name)
    assert np.std(recording.values[:8000] / scale - tone) < 0.02
    assert recording.sample_rate == 16000


def wav(size, byte_rate=16000, tail=b""):
    head = struct.pack(
        "<4sI4s4sIHHIIHH", b"RIFF", size, b"WAVE", b"fmt ", 16, 1, 1, 8000, byte_rate, 2, 16
    )
    return head + b"data" + struct.pack("<I", size) + COUNTS.tobytes() + tail


@pytest.mark.parametrize(
    "content",
    [
        *map(wav, (0, 200, 0x7FFFF000, 0x7FFFFFFF, 0x80000000, 0xFFFFFFFF)),
        wav(1000, byte_rate=8000),
        wav(1000, tail=b"LIST\x10\0\0\0" + b"INFO" * 4),
        wav(1000, tail=bytes(100)),
    ],
    ids=range(9),
)
def test_wav_with_a_careless_header(tmp_path, content):
    (tmp_path / "a.wav").write_bytes(content)
    recording = read_recording(tmp_path / "a.wav")
    assert_array_equal(recording.values, COUNTS, strict=True)
    assert recording.sample_rate == 8000


def test_big_endian_wav(tmp_path):
    soundfile.write(tmp_path / "a.wav", COUNTS, 8000, "PCM_24", endian="BIG")
    assert_array_equal(read(tmp_path / "a.wav"), COUNTS.astype(int) << 8)


@pytest.mark.parametrize(
    ("name", "stored", "options", "expected"),
    [
        ("a.dat", PAIRS, {"raw": "ci16_le"}, IQ),
        ("a.dat", PAIRS, {"raw": "int16", "channel": "iq"}, IQ),
        ("a.dat", PAIRS, {"raw": "ci16", "skip": 8}, IQ[2:]),
        ("a.dat", PAIRS.astype(">i4"), {"raw": "ci32_be"}, IQ),
        ("a.dat", COUNTS.astype("f4"), {"raw": "rf32"}, COUNTS),
        ("a.bin", IQ.astype("c8"), {"raw": "complex64"}, IQ),
        ("a.cfile", IQ.astype("c8"), {}, IQ),
        ("a.cu8", np.array([255, 216, 255, 0], "u1"), {}, [127 + 88j, 127 - 128j]),
    ],
)
def test_raw_samples(tmp_path, name, stored, options, expected):
    stored.tofile(tmp_path / name)
    assert_array_equal(read(tmp_path / name, **options), expected)


def test_raw_samples_need_their_type(tmp_path):
    PAIRS.tofile(tmp_path / "a.dat")
    with pytest.raises(ValueError, match="--raw ci16"):
        read(tmp_path / "a.dat")
    with pytest.raises(ValueError, match="'ci16' for I/Q pairs or 'ri16'"):
        read(tmp_path / "a.dat", raw="int16")


def test_the_radar_pulse(measurements):
    path = measurements / "radar_pulse_int16.dat"
    assert_array_equal(read(path, raw="ci16"), np.fromfile(path, "<i2").astype(float).view(complex))


def write_sigmf(folder, content=None, captures=({"core:sample_start": 0},), **overall):
    overall = {"datatype": "ci16_le", "sample_rate": 2e6, "version": "1.2.0"} | overall
    meta = {"global": {f"core:{key}": v for key, v in overall.items()}, "captures": captures}
    (folder / "a.sigmf-meta").write_text(json.dumps(meta))
    (folder / "a.sigmf-data").write_bytes(content or PAIRS.tobytes())
    return folder / "a.sigmf-meta"


def test_sigmf_by_either_file_or_its_archive(tmp_path):
    write_sigmf(tmp_path)
    with tarfile.open(tmp_path / "a.sigmf", "w") as archive:
        for name in ("a.sigmf-meta", "a.sigmf-data"):
            archive.add(tmp_path / name, f"a/{name}")
    for name in ("a.sigmf-meta", "a.sigmf-data", "a.sigmf"):
        recording = read_recording(tmp_path / name)
        assert_array_equal(recording.values, IQ)
        assert (recording.sample_rate, recording.notes) == (2e6, ())
    (tmp_path / "a.sigmf-data").unlink()
    with pytest.raises(ValueError, match=r"a.sigmf-data, are absent"):
        read(tmp_path / "a.sigmf-meta")


def sigmf_in_captures(path):
    captures = [
        {"core:sample_start": start, "core:header_bytes": 3, "core:frequency": start}
        for start in (0, 101)
    ]
    content = b"one" + PAIRS[:101].tobytes() + b"two" + PAIRS[101:].tobytes() + b"end"
    return write_sigmf(path.parent, content, captures, trailing_bytes=3)


def test_sigmf_channels_and_captures(tmp_path):
    path = write_sigmf(tmp_path, datatype="ri16_le", num_channels=2)
    assert_array_equal(read(path, channel=1), IQ.imag)
    recording = read_recording(sigmf_in_captures(path))
    assert_array_equal(recording.values, IQ)
    assert "sample 101" in recording.notes[0]


def write_npy(path, array):
    with path.open("wb") as stream:
        np.save(stream, array)


def write_filled(path):
    with h5py.File(path, "w") as file:
        file["y"] = COUNTS
        file["y"].attrs["_FillValue"] = COUNTS[300]


IN_BLOCKS = {
    "wav": (
        lambda path: soundfile.write(path, PAIRS, 8000, "PCM_24", format="WAV"),
        {"channel": "iq"},
    ),
    "equal sides": (
        lambda path: soundfile.write(path, np.c_[COUNTS, COUNTS], 8000, format="RF64"),
        {},
    ),
    "flac": (lambda path: soundfile.write(path, COUNTS, 8000, format="FLAC"), {}),
    "npy": (lambda path: write_npy(path, IMAGE.astype(">f4")), {}),
    "columns first": (lambda path: write_npy(path, np.asfortranarray(IMAGE)), {}),
    "channels in rows": (lambda path: write_npy(path, PAIRS.T.copy()), {"channel": 1}),
    "frame": (lambda path: write_npy(path, STACK), {"select": 3}),
    "hdf5": (write_filled, {}),
    "raw": (PAIRS.tofile, {"raw": "ci16"}),
    "sigmf": (sigmf_in_captures, {}),
}


@pytest.mark.parametrize("kind", [*IN_BLOCKS, "text"])
def test_slices_are_those_of_a_whole_read(tmp_path, kind, monkeypatch):
    write, options = IN_BLOCKS.get(kind, (lambda path: np.savetxt(path, IMAGE), {}))
    path = write(tmp_path / "data") or tmp_path / "data"
    whole = read_recording(path, **options)
    if kind in IN_BLOCKS:
        monkeypatch.setattr(limits, "MAX_SAMPLES", 10)
    indices = [np.s_[:], np.s_[3:9], np.s_[-7:9999], np.s_[2::7], np.s_[::-3], np.s_[5:5], -2]
    indices += [np.s_[2:9, 5:11], np.s_[::2, 3], np.s_[4, 1::3]] * (whole.values.ndim == 2)
    with open_record(path, **options) as record:
        assert (record.shape, record.dtype) == (whole.values.shape, whole.values.dtype)
        assert (record.sample_rate, record.notes) == (whole.sample_rate, whole.notes)
        for index in indices:
            assert_array_equal(record[index], whole.values[index], strict=True)


def test_a_record_past_the_limit_takes_only_its_slices_memory(tmp_path):
    path = tmp_path / "night.cs8"
    with path.open("wb") as stream:
        stream.seek(4 * limits.MAX_SAMPLES)
        stream.write(b"\x01\x02")
    with pytest.raises(ValueError, match="past the size limit"):
        read(path)
    tracemalloc.start()
    with open_record(path) as record:
        assert record[-1000:][-1] == 1 + 2j
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e6
    with pytest.raises(ValueError, match="closed"):
        record[:5]


def animate(kind, **options):
    first, *rest = map(Image.fromarray, STACK)
    return lambda path: first.save(path, kind, save_all=True, append_images=rest, **options)


@pytest.mark.parametrize(
    "write",
    [
        lambda path: write_npy(path, STACK),
        lambda path: tifffile.imwrite(path, STACK),
        lambda path: scipy.io.savemat(path, {"film": np.dstack(STACK)}, appendmat=False),
        animate("GIF"),
        animate("PNG"),
        animate("WEBP", lossless=True),
    ],
    ids=["npy", "tiff", "mat", "gif", "png", "webp"],
)
def test_every_frame_of_a_stack(tmp_path, write):
    path = tmp_path / "stack"
    write(path)
    frames = list_frames(path)
    assert_allclose([read(path, select=frame) for frame in frames], STACK)
    assert list_frames(path, select=frames[2]) == [frames[2]]


@pytest.mark.parametrize("thumbnails", [False, True])
def test_a_long_tiff_stack(tmp_path, thumbnails):
    with tifffile.TiffWriter(tmp_path / "a") as tiff:
        for at in range(40):
            tiff.write(IMAGE + at, metadata=None)
            if thumbnails:
                tiff.write(IMAGE[::2, ::2], subfiletype=1, metadata=None)
    assert len(list_frames(tmp_path / "a")) == 40
    assert_array_equal(read(tmp_path / "a", select=31), IMAGE + 31)


def test_one_image_is_one_frame(tmp_path):
    write_npy(tmp_path / "a", IMAGE)
    assert list_frames(tmp_path / "a") == [None]


@pytest.mark.parametrize(
    ("module", "reader", "content", "package"),
    [
        ("soundfile", "signals.audio", b"fLaC", "soundfile"),
        ("av", "signals.links", b"OggS", "av"),
        ("xlrd", "tables.workbook", b"\xd0\xcf\x11\xe0", "xlrd"),
    ],
)
def test_a_missing_package_is_named(tmp_path, monkeypatch, module, reader, content, package):
    monkeypatch.setitem(sys.modules, module, None)
    monkeypatch.delitem(sys.modules, f"chirp_fast.readers.{reader}", raising=False)
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(ImportError, match=f"pip install {package}$"):
        read(tmp_path / "a")
