"""The rows of recordings whose calls people marked. README.md, here, credits them.

Each kind of animal has a folder in ``calls``. Beside ``x.flac``, ``x.csv`` begins its lines with
an onset and an end in seconds, and ``x.f0.csv`` may have times and pitches, with 0 for none.
"""

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from chirp_fast.readers import read_recording

from .answers import Found, locate
from .cases import Case, Kind
from .judges import Marks, overlaps, paired

FOLDERS = (
    *("bats_costa_rica", "bats_uk", "bengalese_finch", "canary", "hermit", "meerkat", "mice"),
    *("singing", "songs_field", "speech", "zebra_finch"),
)


def f1_marks(spans: ArrayLike, labels: np.ndarray) -> tuple[Marks, list[int], list[int]]:
    """F1 of spans and labels, paired one to one; and the spans that touch one, and that are right.

    For *right* their intersection is half their union.
    """
    shares = overlaps(labels, spans)
    touching, halves = (
        [column for _, column in paired((1 + shares) * is_near)]
        for is_near in (shares > 0, shares > 0.4999)
    )
    count = sum(shares.shape)
    marks = {"right": (2 * len(halves), count), "overlap": (2 * len(touching), count)}
    return marks, touching, halves


def event_marks(found: Found, labels: np.ndarray) -> Marks:
    """A doubt is needless on a right row. A row with no doubt and no label is silently wrong."""
    marks, touching, halves = f1_marks([row.span for row in found.rows], labels)
    is_doubted = np.array([bool(row.pattern.doubts) for row in found.rows], bool)
    return marks | {
        "needless": (sum(is_doubted[halves]), len(halves)),
        "silent": (np.count_nonzero(~np.delete(is_doubted, touching)), len(is_doubted)),
    }


def pitch_marks(heard: np.ndarray, pitches: np.ndarray) -> Marks:
    """The voiced frames that are within 50 cents, and those over 600 cents off."""
    with np.errstate(divide="ignore"):
        cents = 1200 * np.abs(np.log2(np.abs(heard) / pitches))
    return {"pitch": (np.sum(cents < 50), len(cents)), "octave": (np.sum(cents > 600), len(cents))}


def labels_of(path: Path, rate: float) -> tuple[np.ndarray | None, np.ndarray | None]:
    """The events, and the times and pitches of the voiced frames, all in terms of samples."""

    def table(suffix: str) -> np.ndarray:
        return np.loadtxt(path.with_suffix(suffix), delimiter=",", skiprows=1, ndmin=2)[:, :2]

    # The labels of speech are its voiced stretches, which are not events.
    events = None if path.parent.name == "speech" else table(".csv") * rate
    if not path.with_suffix(".f0.csv").exists():
        return events, None
    frames = table(".f0.csv")
    return events, (frames[frames[:, 1] > 0] * (rate, 1 / rate)).T


def marks_of(found: Found, events: np.ndarray | None, voiced: np.ndarray | None) -> Marks:
    """The pitch of a frame is that of its strongest row."""
    marks = {} if events is None else event_marks(found, events)
    if voiced is None:
        return marks
    samples, heard = voiced[0], np.full(voiced.shape[1], np.nan)
    for row in sorted(found.rows, key=lambda row: row.sweep.amplitude):
        inside = (row.span[0] <= samples) & (samples < row.span[1])
        heard[inside] = row.track(samples[inside])
    return marks | pitch_marks(heard, voiced[1])


def _case(path: Path) -> Case:
    sound = read_recording(path)
    rate = sound.sample_rate
    return Case(sound.values, marks_of, *labels_of(path, rate)).using(sample_rate=rate)


KINDS = [Kind("labelled", name, locate, _case, files=f"calls/{name}/*.flac") for name in FOLDERS]
