"""Frames that start from the one before."""

import csv
import gc
import pickle
import weakref

import av
import numpy as np
import pytest

import chirp_fast as cf
from chirp_fast.cli import main
from chirp_fast.storage import from_dict

ROW, COLUMN = np.indices((96, 112))
SQUARES = (ROW - 45) ** 2 + (COLUMN - 60) ** 2
RINGS, STRAIGHT, BEAM = 0.008 * SQUARES, 0.5 * ROW - 0.8 * COLUMN, np.exp(-SQUARES / 60**2)
SHIFTS = np.array([0, 2, 4.2, 6, 8, 9, 8, 6.1])
LINE = np.arange(400) - 200


def film(phase, envelope=1.0, shifts=SHIFTS, wave=np.cos):
    clean = np.array([envelope * wave(phase + shift) for shift in shifts])
    return clean + np.random.default_rng(0).normal(0, 0.05, clean.shape)


def follow(frames, **options):
    return list(cf.fit_many(frames, follow=True, **options))


def count(fits, place=(45, 60), index=0):
    phases = np.array([each.patterns[index].phase[place] for each in fits])
    return phases - phases[0]


def codes(result):
    return {warning.code for warning in result.warnings}


def assert_counts(phases, shifts=SHIFTS):
    assert phases * np.sign(phases[1] * shifts[1]) == pytest.approx(shifts, abs=0.05)


@pytest.mark.parametrize(
    ("frames", "place"),
    [
        (film(RINGS), (45, 60)),
        (film(RINGS, BEAM), (45, 60)),
        (film(STRAIGHT), (45, 60)),
        (film(STRAIGHT + 4e-7 * SQUARES**2, SQUARES < 42**2), (45, 60)),
        (film(-RINGS, BEAM, wave=lambda phase: np.exp(1j * phase)), (45, 60)),
        (film(RINGS, BEAM, wave=lambda phase: 1 / (1.5 + np.cos(phase))), (45, 60)),
        (film(1e-3 * LINE**2), 200),
        (film(LINE + 1e-3 * LINE**2, np.abs(LINE) < 120), 200),
    ],
    ids=["rings", "beam", "straight", "aperture", "complex", "harmonics", "line", "pulse"],
)
def test_the_phase_runs_on_with_one_sign_and_is_as_exact(frames, place):
    fits = follow(frames)
    assert_counts(count(fits, place))
    assert_counts(np.array([f.rows()[0]["phase"] - fits[0].rows()[0]["phase"] for f in fits]))
    assert not {d.code for each in fits for d in each.patterns[0].doubts} & {"lost", "half_turn"}
    assert np.ptp([each.components[0].alpha for each in fits]) < 0.05
    last, fresh = fits[-1], cf.fit(frames[-1])
    aligned = fresh.components[0].aligned_to(last.components[0], dtype=frames.dtype)
    assert aligned.beta == pytest.approx(last.components[0].beta, abs=fresh.stderr[0, 3])
    assert last.stderr[0, 2:] == pytest.approx(fresh.stderr[0, 2:], rel=0.2)
    assert last.residual[~last.set_aside].std() < 1.05 * fresh.sigma


@pytest.mark.parametrize("envelope", [1.0, BEAM], ids=["plain", "beam"])
def test_patterns_keep_their_order_and_a_new_one_comes_last(envelope):
    gains = np.linspace(1, 0.3, len(SHIFTS))[:, None, None]
    frames = gains * film(RINGS, envelope) + (1.1 - gains) * film(2 * STRAIGHT, envelope, -SHIFTS)
    frames[5:] += 2 * np.cos(2.2 * ROW + 0.4 * COLUMN)
    fits = follow(frames + np.random.default_rng(1).normal(0, 0.05, frames.shape))
    assert [len(each.patterns) for each in fits] == [2] * 5 + [3] * 3
    assert [each.components[0].beta for each in fits] == pytest.approx([0.008] * 8, rel=0.02)
    assert_counts(count(fits))
    assert_counts(count(fits, index=1))


@pytest.mark.parametrize("options", [{}, {"n_components": 1}])
@pytest.mark.parametrize("gap", [0.0, np.nan, "noise"])
def test_a_blank_or_failed_frame_breaks_the_count_but_not_the_sign(gap, options):
    frames = film(STRAIGHT, shifts=0.9 * np.arange(9))
    frames[4] = np.random.default_rng(1).normal(0, 0.05, ROW.shape) if gap == "noise" else gap
    fits = follow(frames, **options)
    assert isinstance(fits.pop(4), ValueError) == (gap is np.nan)
    assert ["lost" in codes(each) for each in fits] == [at == 4 for at in range(8)]
    assert_counts(count(fits), np.delete(0.9 * np.arange(9), 4))


def test_a_cut_is_searched_afresh_and_a_long_step_is_doubted():
    fits = follow([*film(RINGS, BEAM, [0, 1, 4]), *film(STRAIGHT, BEAM, [0, 1])])
    assert list(map(codes, fits)) == [set(), set(), {"half_turn"}, {"lost"}, set()]
    assert abs(fits[3].components[0].gamma) == pytest.approx(0.8, abs=0.01)


def test_a_shaking_camera_keeps_the_count():
    centers = np.add(
        (45, 60), [(0, 0), (2, -2), (-2, 1), (1, 3), (-1, -1), (2, 2), (0, -2), (0, 0)]
    )
    rings = [0.008 * ((ROW - row) ** 2 + (COLUMN - column) ** 2) for row, column in centers]
    fits = follow([film(phase, BEAM)[at] for at, phase in enumerate(rings)])
    phases = np.array([f.patterns[0].phase[tuple(at)] for f, at in zip(fits, centers, strict=True)])
    assert_counts(phases - phases[0])
    assert not any(map(codes, fits))


def test_a_drifting_aperture_is_traced_again():
    masks = [np.hypot(ROW - 45, COLUMN - 45 - 2 * frame) < 36 for frame in range(len(SHIFTS))]
    fits = follow(
        film(STRAIGHT) * masks + np.random.default_rng(1).normal(0, 0.05, np.shape(masks))
    )
    assert np.mean((fits[-1].patterns[0].envelope > 0) != masks[-1]) < 0.05
    assert_counts(count(fits))


@pytest.mark.parametrize("frames", [film(STRAIGHT), film(RINGS, BEAM)], ids=["plain", "beam"])
def test_a_saved_or_shifted_frame_keeps_its_phase_and_serves_as_a_start(frames):
    *_, before, last = fits = follow(frames)
    for start in from_dict(before.to_dict()), pickle.loads(pickle.dumps(before)):
        np.testing.assert_array_equal(start.patterns[0].phase, before.patterns[0].phase)
    for start in from_dict(before.to_dict()), before.shifted((7, 9)):
        again = cf.fit(frames[-1], start=start)
        assert count([last, again])[1] == pytest.approx(0, abs=0.01)
    assert np.ptp([each.shifted((7, 9)).components[0].alpha for each in fits]) < 0.05


def test_no_earlier_frame_is_held():
    fits = cf.fit_many(iter(film(RINGS, BEAM)), follow=True)
    first = weakref.ref(next(fits))
    next(fits), next(fits), gc.collect()
    assert first() is None


def test_wrong_starts_are_named():
    y = film(RINGS)[0]
    with pytest.raises(TypeError, match="earlier Fit"):
        cf.fit(y, start=y)
    with pytest.raises(ValueError, match=r"shape \(96, 112\), but this frame"):
        cf.fit(y[1:], start=cf.fit(y))
    with pytest.raises(ValueError, match="method='joint'"):
        cf.fit_many([y], follow=True, method="sequential")
    with pytest.raises(ValueError, match="no executor"):
        cf.fit_many([y], follow=True, executor=object())


def write_video(path, frames, codec="libx264", form="yuv420p", **options):
    with av.open(str(path), "w") as file:
        stream = file.add_stream(codec, 25, options=options)
        (stream.height, stream.width), stream.pix_fmt = frames[0].shape, form
        for frame in frames:
            file.mux(stream.encode(av.VideoFrame.from_ndarray(frame.astype(np.uint8), "gray")))
        file.mux(stream.encode())


@pytest.mark.parametrize(
    ("name", "codec", "options"),
    [
        ("a.mp4", "libx264", {"g": "30"}),
        ("a.avi", "libx264", {"g": "30"}),
        ("a.avi", "libx264", {"g": "30", "bf": "0"}),
        ("a.avi", "mpeg4", {}),
        ("a.mkv", "ffv1", {"form": "gray16le"}),
    ],
)
def test_the_frames_of_a_video_are_read_in_any_order(tmp_path, name, codec, options):
    bits = np.arange(140)[:, None] >> np.arange(8) & 1
    frames = np.kron(bits[:, None], np.full((16, 16), 200))
    write_video(tmp_path / name, frames, codec, **options)
    for number in 0, 1, 139, 63, 64, 65, 128, 31:
        y = cf.read(tmp_path / name, select=number)
        assert (y[8, 8::16] > np.iinfo(y.dtype).max / 3).tolist() == bits[number].tolist()
    with pytest.raises(ValueError, match="140 frames"):
        cf.read(tmp_path / name)
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:200])
    with pytest.raises(ValueError, match=r"damaged|no frames|no video"):
        cf.read(tmp_path / name, select=0)


def test_the_command_gives_times_phases_and_their_plot(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_video("film.mp4", 120 + 70 * film(RINGS, BEAM), crf="12")
    assert_counts(count(follow("film.mp4")))
    for flags, step in ("--frames", 0.04), ("--frame-rate 10 --crop 5:,10:", 0.1):
        assert main(f"fit film.mp4 --follow --csv t.csv --plot t.svg {flags}".split()) == 0
        with open("t.csv") as stream:
            rows = list(csv.DictReader(stream))
        assert [float(row["time"]) for row in rows] == pytest.approx(step * np.arange(8))
        assert {(row["phase_row"], row["phase_column"]) for row in rows} == {("45", "60")}
        assert_counts(np.array([float(row["phase"]) - float(rows[0]["phase"]) for row in rows]))
        assert "time (s)" in (tmp_path / "t.svg").read_text()
    assert main(["fit", "film.mp4", "--follow", "--plot", "film.mp4"]) == 2
    assert main(["fit", "film.mp4", "--follow", "--save", "s.json", "--resume"]) == 2
    assert "cannot have --resume" in capsys.readouterr().err


def test_the_command_starts_from_a_saved_fit(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    *_, before, last = follow(frames := film(RINGS))
    before.save("before.json")
    np.save("last.npy", frames[-1])
    for flags in [], ["--follow"]:
        assert main(["fit", "last.npy", "--start", "before.json", "--save", "s.json", *flags]) == 0
        assert count([last, cf.load("s.json")])[1] == pytest.approx(0, abs=0.01)


def test_a_folder_is_one_film(tmp_path, capsys):
    for number, frame in enumerate(film(RINGS)):
        np.save(tmp_path / f"{number}.npy", frame)
    assert main(["fit", str(tmp_path), "--follow"]) == 0
    lines = [line.split() for line in capsys.readouterr().out.splitlines() if "1: phase" in line]
    assert_counts(np.array([float(line[3]) for line in lines]))
