"""The rows of recordings whose calls people marked. docs/accuracy.md credits them.

Each kind of animal has a folder in ``calls``. Beside ``x.flac``, ``x.csv`` begins its lines with
an onset and an end in seconds, and ``x.f0.csv`` may have times and pitches, with 0 for none.
"""

from pathlib import Path

import numpy as np

from chirp_fast.readers import read_recording

from .answers import Found, locate
from .cases import Case, Kind
from .judges import Marks, overlaps, paired

FOLDERS = (
    *("bats_costa_rica", "bats_uk", "bengalese_finch", "canary", "hermit", "meerkat", "mice"),
    *("singing", "songs_field", "speech", "zebra_finch"),
)


def event_marks(found: Found, labels: np.ndarray) -> Marks:
    """F1 of rows and labels, paired one to one. For *right* their intersection is half their union.

    A doubt is needless on a row so paired. A row is wrong in silence with neither doubt nor label.
    """
    shares = overlaps(labels, [row.span for row in found.rows])
    touching, halves = (paired((1 + shares) * is_near) for is_near in (shares > 0, shares > 0.4999))
    is_doubted = np.array([bool(row.pattern.doubts) for row in found.rows], bool)
    strays = np.delete(is_doubted, [column for _, column in touching])
    return {
        "right": (2 * len(halves), sum(shares.shape)),
        "overlap": (2 * len(touching), sum(shares.shape)),
        "needless": (sum(is_doubted[column] for _, column in halves), len(halves)),
        "silent": (np.count_nonzero(~strays), len(is_doubted)),
    }


def pitch_marks(found: Found, samples: np.ndarray, pitches: np.ndarray) -> Marks:
    """The voiced frames whose strongest row is within 50 cents, and those over 600 cents off."""
    heard = np.full(len(samples), np.nan)
    for row in sorted(found.rows, key=lambda row: row.sweep.amplitude):
        inside = (row.span[0] <= samples) & (samples < row.span[1])
        heard[inside] = row.track(samples[inside])
    with np.errstate(divide="ignore"):
        cents = 1200 * np.abs(np.log2(np.abs(heard) / pitches))
    return {"pitch": (np.sum(cents < 50), len(cents)), "octave": (np.sum(cents > 600), len(cents))}


def _case(path: Path) -> Case:
    def table(suffix: str) -> np.ndarray:
        return np.loadtxt(path.with_suffix(suffix), delimiter=",", skiprows=1, ndmin=2)[:, :2]

    def judge(found: Found) -> Marks:
        # The labels of speech are its voiced stretches, which are not events.
        marks = {} if path.parent.name == "speech" else event_marks(found, table(".csv") * rate)
        if path.with_suffix(".f0.csv").exists():
            times, hertz = table(".f0.csv").T
            marks |= pitch_marks(found, times[hertz > 0] * rate, hertz[hertz > 0] / rate)
        return marks

    sound = read_recording(path)
    rate = sound.sample_rate
    return Case(sound.values, judge).using(sample_rate=rate)


KINDS = [Kind("labelled", name, locate, _case, files=f"calls/{name}/*.flac") for name in FOLDERS]
