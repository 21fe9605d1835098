"""Contours and Raven tables, of one input and of many."""

import csv
import os
from pathlib import Path

import numpy as np
import pytest
from made_fits import RINGS, made_fit, made_pulse
from scipy.io import wavfile

import chirp_fast as cf
from chirp_fast.cli import main

RATE = 8000
#: For each recording, its length and where its calls begin, in seconds.
NIGHT = {"a": (1.0, [0.2, 0.6]), "b": (0.5, []), "c": (0.75, [0.3])}


def contour(seconds):
    return 900 - 2000 * seconds + 8000 * seconds**2


@pytest.fixture(autouse=True)
def night(tmp_path, monkeypatch):
    """Calls of 0.1 s, whose second harmonic is the louder."""
    monkeypatch.chdir(tmp_path)
    os.mkdir("night")
    phase = 2 * np.pi * np.cumsum(contour(np.arange(800) / RATE)) / RATE
    for seed, (name, (seconds, onsets)) in enumerate(NIGHT.items()):
        y = cf.synthesize(round(seconds * RATE), [], sigma=0.02, seed=seed)
        for onset in onsets:
            y[round(onset * RATE) :][:800] += 0.5 * np.cos(phase) + np.cos(2 * phase)
        wavfile.write(f"night/{name}.wav", RATE, y)


def run(line):
    return main([*line.split(), "--workers", "1"])


def read(path):
    with open(path, newline="", encoding="utf-8") as stream:
        return list(csv.DictReader(stream, delimiter="\t" if path.endswith(".txt") else ","))


def column(rows, name):
    return np.array([float(row[name]) for row in rows])


def test_tracks_follow_the_contours_of_the_tables_rows():
    assert run("locate night --csv calls.csv --tracks tracks.csv") == 0
    calls, points = [row for row in read("calls.csv") if row["component"]], read("tracks.csv")
    for call, onset in zip(calls, (0.2, 0.6, 0.3), strict=True):
        own = [p for p in points if all(p[key] == call[key] for key in ("file", "component"))]
        times = column(own, "time")
        assert times[[0, -1]] == pytest.approx([onset, onset + 0.1], abs=0.005)
        assert column(own, "frequency") == pytest.approx(contour(times - onset), rel=0.02)
    assert run("locate night --tracks {stem}.csv") == 0
    assert [point for name in NIGHT for point in read(f"{name}.csv")] == points


def test_one_raven_table_places_each_call_in_its_file_and_boxes_its_loudest_harmonic():
    assert run("locate night --raven calls.txt") == 0
    boxes = read("calls.txt")
    assert [box["Selection"] for box in boxes] == ["1", "2", "3"]
    assert [b["Begin Path"] for b in boxes] == [os.path.realpath(f"night/{n}.wav") for n in "aac"]
    assert column(boxes, "File Offset (s)") == pytest.approx([0.2, 0.6, 0.3], abs=0.005)
    assert column(boxes, "Begin Time (s)") == pytest.approx([0.2, 0.6, 1.8], abs=0.005)
    assert column(boxes, "End Time (s)") == pytest.approx([0.3, 0.7, 1.9], abs=0.005)
    assert column(boxes, "Low Freq (Hz)") == pytest.approx(2 * contour(0.1), rel=0.02)
    assert column(boxes, "High Freq (Hz)") == pytest.approx(2 * contour(0), rel=0.02)


def test_resuming_rebuilds_the_shared_files_and_does_not_read_them_as_inputs():
    flags = "--raven night/calls.txt --tracks night/tracks.csv"
    paths = list(map(Path, flags.split()[1::2]))
    assert run(f"locate night {flags}") == 0
    whole = [path.read_bytes() for path in paths]
    assert run("locate night/a.wav night/b.wav --save fits.jsonl") == 0
    assert run(f"locate night {flags} --save fits.jsonl --resume") == 0
    assert [path.read_bytes() for path in paths] == whole


def test_tracks_need_a_sample_rate_and_replace_no_table_of_another_kind(capsys):
    np.save("bare.npy", cf.synthesize(500, [(1, 0, 0.5, 1e-3)], sigma=0.1, seed=0))
    assert run("fit bare.npy --tracks tracks.csv") == 1
    assert "give --sample-rate" in capsys.readouterr().err
    assert run("fit bare.npy --tracks tracks.csv --sample-rate 1kHz --csv calls.csv") == 0
    assert column(read("tracks.csv"), "time")[[0, -1]] == pytest.approx([0, 0.499])
    assert run("locate night --tracks calls.csv") == run("locate night --csv tracks.csv") == 2


@pytest.mark.parametrize(
    "result",
    [
        made_pulse(),
        made_fit([cf.Component(1, 0, -2.0, 1e-3)], (500,)),
        made_fit([cf.Component(1, 0, -0.4, 1e-3)], (500,), is_complex=True),
    ],
)
def test_a_track_agrees_with_its_sweep(result):
    result = result.shifted([10**7])
    (times, frequencies), (sweep,) = result.patterns[0].track(RATE), result.sweeps(RATE)
    ends = [sweep.onset, sweep.onset + sweep.duration - 1 / RATE]
    assert times[[0, -1]] == pytest.approx(ends, abs=1e-9)
    assert frequencies[[0, -1]] == pytest.approx([sweep.onset_frequency, sweep.final_frequency])


def test_a_track_is_withheld_where_there_is_none():
    rough = made_pulse(_doubts=((0, cf.Doubt("no_contour", "is rough.")),))
    assert list(map(len, rough.patterns[0].track(RATE))) == [0, 0]
    with pytest.raises(TypeError, match="sample_rate"):
        made_pulse().patterns[0].track()
    with pytest.raises(ValueError, match="1-D signal"):
        made_fit([RINGS], (30, 40)).patterns[0].track(RATE)


@pytest.mark.parametrize(("gap", "count"), [("100ms", 2), ("0.4", 1), ("400ms", 1)])
def test_the_gap_joins_calls(gap, count):
    assert run(f"locate night/a.wav --gap {gap} --csv calls.csv") == 0
    rows = read("calls.csv")
    assert len(rows) == count
    assert 1500 < float(rows[0]["peak_frequency"]) < 1850


@pytest.mark.parametrize("gap", ["soon", "5Hz", "1e999"])
def test_a_gap_that_is_no_time_is_refused(gap, capsys):
    assert run(f"locate night/a.wav --gap {gap}") == 2
    assert "gap" in capsys.readouterr().err
