"""Field recorders: time expansion, triggered files, and the faults of their headers."""

import io
import struct

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose, assert_array_equal

import chirp_fast as cf
from chirp_fast import limits
from chirp_fast.readers import open_record, read_recording

RNG = np.random.default_rng(8)
COUNTS = RNG.integers(300, 9000, 19_200, dtype=np.int16)


def chunk(name, body):
    return name + struct.pack("<I", len(body)) + body + bytes(len(body) % 2)


def wav(rate=38_400, before=b"", after=b"", data=None, size=None):
    data = COUNTS.tobytes() if data is None else data
    form = chunk(b"fmt ", struct.pack("<HHIIHH", 1, 1, rate, 2 * rate, 2, 16))
    sound = b"data" + struct.pack("<I", len(data) if size is None else size) + data
    return chunk(b"RIFF", b"WAVE" + form + before + sound + after)


def guano(**fields):
    lines = ["GUANO|Version: 1.0", "SB|TE: 3", *(f"{key}:  {n}" for key, n in fields.items())]
    return chunk(b"guan", "\n".join(lines).encode())


def wamd(factor):
    return chunk(b"wamd", struct.pack("<HI3sHIH", 1, 3, b"SM4", 0x0F, 2, factor))


@pytest.fixture
def load(tmp_path):
    def load(content, name="a.wav"):
        (tmp_path / name).write_bytes(content)
        return read_recording(tmp_path / name)

    return load


@pytest.mark.parametrize("place", ["before", "after"])
@pytest.mark.parametrize(
    ("header", "chunks", "rate"),
    [
        (38_400, guano(TE=10, Samplerate=384_000), 384_000),
        (38_400, guano(TE=10), 384_000),
        (7812, guano(TE=32, Samplerate=250_000), 250_000),
        (38_400, chunk(b"note", b"odd") + wamd(10), 384_000),
        (38_400, wamd(10) + guano(TE=10, Samplerate=384_000), 384_000),
        (38_400, wamd(10) + guano(Make="A"), 384_000),
        (384_000, wamd(1) + guano(TE=1, Samplerate=384_000), 384_000),
        (384_000, guano(TE=10, Samplerate=384_000), 384_000),
        (38_400, guano(Samplerate=384_000, Length=0.05), 384_000),
        (38_400, guano(Samplerate=384_000, Length=0.5), 38_400),
        (38_400, guano(Samplerate=384_000), None),
        (44_100, guano(TE=10, Samplerate=44_100), None),
    ],
    ids=range(12),
)
def test_time_expansion(load, place, header, chunks, rate):
    recording = load(wav(header, **{place: chunks}))
    assert_array_equal(recording.values, COUNTS)
    assert recording.sample_rate == rate
    assert len(recording.notes) == (rate != header)


def silence(blocks):
    return np.r_[2 * (blocks >> np.arange(32) & 1) - 1, [0] * 224]


def triggered(*parts, comment=b"Amplitude threshold was 1%."):
    """AudioMoth's header has 488 bytes, and twelve samples fill its block."""
    info = b"INFO" + chunk(b"ICMT", comment.ljust(384)) + chunk(b"IART", b"AudioMoth".ljust(32))
    data = np.concatenate([[0] * 12, *parts]).astype("<i2").tobytes()
    return wav(384_000, chunk(b"LIST", info), data=data)


@pytest.mark.parametrize(
    ("name", "comment"), [("a.wav", b"Frequency trigger"), ("20240102_220000T.WAV", b"")]
)
def test_a_triggered_recording_keeps_its_times(load, tmp_path, monkeypatch, name, comment):
    parts = silence(5), COUNTS[:512], silence(20_000), silence(1), [0] * 256, COUNTS[:300]
    gaps = [np.full(count, np.nan) for count in (12 + 5 * 256, 20_002 * 256)]
    expected = np.r_[gaps[0], COUNTS[:512], gaps[1], COUNTS[:300]]
    assert_array_equal(load(triggered(*parts, comment=comment), name).values, expected)
    monkeypatch.setattr(limits, "MAX_SAMPLES", 10_000)
    with open_record(tmp_path / name) as record:
        for index in np.s_[1000:2000:3], np.s_[5000:6000], np.s_[-400:]:
            assert_array_equal(record[index], expected[index])
    with pytest.raises(ValueError, match="size limit"):
        cf.read(tmp_path / name)


def test_digital_silence_of_another_recorder_is_kept(load):
    samples = np.r_[COUNTS[:234], [0] * 512, silence(3)].astype("<i2")
    assert_array_equal(load(wav(data=samples.tobytes())).values, samples, strict=True)


def test_calls_are_located_across_the_silences_of_a_triggered_recording(tmp_path):
    steps, parts = np.arange(1500), []
    for blocks in (9000, 40, 300):
        sound = RNG.normal(200, 60, 16_384)
        sound[6000:7500] += 2000 * np.cos(1.2 * steps - 2e-4 * steps**2)
        parts += [silence(blocks), sound]
    (tmp_path / "a.wav").write_bytes(triggered(*parts))
    fits = cf.locate(tmp_path / "a.wav", workers=1)
    starts = 12 + 6000 + 256 * np.cumsum([9000, 40, 300]) + 16_384 * np.arange(3)
    assert_allclose([s.onset for fit in fits for s in fit.sweeps()], starts / 384_000, atol=1e-4)


@pytest.mark.parametrize(
    "content",
    [
        wav(size=COUNTS.nbytes + 44),
        wav(size=COUNTS.nbytes + 36),
        wav(size=COUNTS.nbytes + 152, before=chunk(b"JUNK", bytes(100))),
        wav(size=44, after=bytes(3 << 20)),
        wav(size=0),
    ],
    ids=["file's size", "RIFF's size", "long header", "allocated ahead", "zero"],
)
def test_a_wrong_size_in_the_header(load, content):
    recording = load(content)
    assert_array_equal(recording.values, COUNTS)
    assert "header" in recording.notes[0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (wav(data=bytes(5000), size=44), "wrote no sound"),
        (wav(data=b""), "no samples"),
        (bytes(1 << 17), "nothing but zeros"),
        (wav()[:-1000], "truncated: it has"),
    ],
    ids=range(4),
)
def test_a_recording_that_was_lost_is_refused(load, content, cause):
    with pytest.raises(ValueError, match=cause):
        load(content)


@pytest.mark.parametrize("stated", [2 * len(COUNTS), len(COUNTS) + 1, 0])
def test_a_flac_that_states_a_wrong_length(load, tmp_path, stated):
    soundfile.write(stream := io.BytesIO(), COUNTS, 22_050, format="FLAC")
    content = stream.getvalue()[:22] + stated.to_bytes(4) + stream.getvalue()[26:]
    recording = load(content, "a.flac")
    assert_array_equal(recording.values, COUNTS, strict=True)
    assert "wrong length" in recording.notes[0]
    with open_record(tmp_path / "a.flac") as record:
        assert_array_equal(record[-5000:], COUNTS[-5000:])
    with pytest.raises(ValueError, match="truncated"):
        load(content[:-100], "a.flac")
