import csv
import json

import numpy as np
import pytest
import scipy.io.wavfile
from PIL import Image

import chirp_fast as cf
from benchmarks.local_scenes import hologram, pulse_train
from chirp_fast.cli import main
from chirp_fast.locating import sweeps


@pytest.fixture
def pulses(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    y, truth = pulse_train(0, 24_000, 3, 800, 10, is_complex=False)
    scipy.io.wavfile.write("calls.wav", 8000, (500 * y).astype(np.int16))
    np.save("quiet.npy", np.random.default_rng(0).normal(size=5000))
    return truth


def rows(path="table.csv"):
    with open(path, newline="", encoding="utf-8") as table:
        return list(csv.DictReader(table))


def onsets():
    column = next(name for name in rows()[0] if name.startswith("onset"))
    return [8000 * float(row[column]) for row in rows() if row["component"]]


def test_a_row_for_each_pulse_and_for_a_file_without_any(pulses, capsys):
    assert main(["locate", "calls.wav", "quiet.npy", "--csv", "table.csv"]) == 0
    assert [row["component"] for row in rows()] == ["1", "2", "3", ""]
    assert onsets() == pytest.approx([pulse.start for pulse in pulses], abs=10)
    assert "quiet.npy: No pulse found." in capsys.readouterr().out


def test_a_raven_table_reads_back_as_the_rows(pulses):
    crowsetta = pytest.importorskip("crowsetta")
    assert main(["locate", "calls.wav", "--csv", "table.csv", "--raven", "{stem}.txt"]) == 0
    boxes = crowsetta.formats.bbox.Raven.from_file("calls.txt").to_bbox()
    for box, row, pulse in zip(boxes, rows(), pulses, strict=True):
        span = sorted(8000 / (2 * np.pi) * (pulse.frequency + pulse.rate * np.array([0, 1600])))
        assert [box.low_freq, box.high_freq] == pytest.approx(span, abs=20)
        assert box.low_freq == pytest.approx(float(row["lowest_frequency"]))
        assert box.high_freq == pytest.approx(float(row["highest_frequency"]))
        assert [8000 * box.onset, 8000 * box.offset - 800] == pytest.approx(
            [pulse.start] * 2, abs=10
        )
        assert box.label == "call"


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("locate quiet.npy --raven out.txt", 1, "give --sample-rate"),
        ("locate calls.wav --raven out.csv", 2, ".txt"),
        ("locate calls.wav --band 4kHz,5kHz", 1, "from 0 to 4000 Hz"),
        ("fit quiet.npy --band 4kHz,5kHz --sample-rate 6kHz", 1, "from 0 to 3000 Hz"),
        ("fit calls.wav --band 900,300", 2, "low below high"),
    ],
)
def test_a_band_or_a_table_that_cannot_be_had_is_explained(pulses, capsys, words, status, message):
    assert main(words.split()) == status
    assert message in capsys.readouterr().err


def test_a_crop_keeps_the_indices_of_the_whole(pulses):
    outputs = ["--csv", "table.csv", "--residual", "left.npy", "--plot", "calls.png"]
    assert main(["locate", "calls.wav", "--crop", "8000:", *outputs]) == 0
    assert onsets() == pytest.approx([pulse.start for pulse in pulses[1:]], abs=10)
    assert np.load("left.npy").std() == pytest.approx(500, rel=0.03)
    with Image.open("calls.png") as picture:
        assert picture.width > 500


def test_an_interrupted_run_keeps_its_rows_and_resumes(pulses, monkeypatch):
    command = ["locate", "calls.wav", "quiet.npy", "--workers", "1", "--csv", "table.csv"]
    command += ["--save", "fits.jsonl"]
    fit_window, calls = sweeps.fit_window, []

    def interrupted(*arguments):
        calls.append(None)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return fit_window(*arguments)

    monkeypatch.setattr(sweeps, "fit_window", interrupted)
    assert main([word for word in command if word != "quiet.npy"]) == 130
    assert len(rows()) == 2
    for _ in range(2):
        assert main([*command, "--resume"]) == 0
        assert [row["component"] for row in rows()] == ["1", "2", "3", ""]


def test_particles_as_json(tmp_path, capsys):
    image, truth = hologram(1, (200, 260), 2)
    np.save(path := tmp_path / "hologram.npy", image)
    assert main(["locate", str(path), "--json", "--pixel-size", "0.1um"]) == 0
    records = map(json.loads, capsys.readouterr().out.splitlines())
    centers = sorted(record["components"][0]["visible_center"] for record in records)
    assert np.array(centers) == pytest.approx(np.array(sorted(truth))[:, :2], abs=0.3)


def boxes():
    with open("calls.txt", newline="") as table:
        return list(csv.DictReader(table, delimiter="\t"))


@pytest.mark.parametrize(("channel", "number"), [("Right", 2), ("2", 3), ("-1", 3), ("-3", 1)])
def test_ravens_channel_is_the_one_searched(pulses, channel, number):
    sound = scipy.io.wavfile.read("calls.wav")[1][:8000]
    scipy.io.wavfile.write("array.wav", 8000, np.column_stack([sound, -sound, sound // 2]))
    assert main(["locate", "array.wav", "--channel", channel, "--raven", "calls.txt"]) == 0
    assert {box["Channel"] for box in boxes()} == {str(number)}


@pytest.mark.parametrize(("start", "dtype"), [(3.5, float), (-0.5, complex), (0.5, complex)])
def test_ravens_boxes_lie_from_0_to_half_the_sample_rate(pulses, start, dtype):
    y = cf.synthesize(6000, [], sigma=0.05, seed=0, dtype=dtype)
    y[2000:3000] += cf.synthesize(1000, [(1, 0, start, -7e-4)], dtype=dtype)
    np.save("call.npy", y)
    assert main(["locate", "call.npy", "--sample-rate", "8kHz", "--raven", "calls.txt"]) == 0
    edges = [(float(box["Low Freq (Hz)"]), float(box["High Freq (Hz)"])) for box in boxes()]
    assert edges and all(0 <= low < high <= 4000 for low, high in edges)
