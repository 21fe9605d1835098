"""Score `locate` on the labelled calls, beside a threshold detector and Praat's pitch tracker.

Praat comes with the ``bench`` extra, as praat-parselmouth.
"""

import argparse
from collections import defaultdict
from pathlib import Path

import numpy as np
import scipy.signal
from scipy import ndimage
from skimage.filters import threshold_otsu

from chirp_fast.readers import read_recording

from .scoreboard import labelled
from .scoreboard.answers import locate


def thresholded(y: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """The spans, in samples, where the level in a band is over Otsu's threshold.

    It reads from the labels what its user would tell it: the band, the shortest call and rest.
    """
    _, times, power = scipy.signal.spectrogram(y, 1, "hann", 256, 192)
    is_call = ((labels[:, :1] <= times) & (times < labels[:, 1:])).any(axis=0)
    gains = power[:, is_call].mean(axis=1) / power[:, ~is_call].mean(axis=1)
    low, high = np.flatnonzero(gains >= np.sqrt(gains.max()))[[0, -1]]
    levels = np.log(ndimage.uniform_filter1d(power[low : high + 1].sum(axis=0), 3).clip(1e-20))
    changes = np.diff(levels > threshold_otsu(levels), prepend=False, append=False)
    starts, stops = (times[0] + 64 * (np.flatnonzero(changes) - 0.5)).reshape(-1, 2).T
    rest = np.quantile(labels[1:, 0] - labels[:-1, 1], 0.1) / 2
    is_parted = starts[1:] - stops[:-1] > rest
    spans = np.column_stack([starts[np.append(True, is_parted)], stops[np.append(is_parted, True)]])
    return spans[np.ptp(spans, axis=1) > np.ptp(labels, axis=1).min() / 3]


def praat_pitch(y: np.ndarray, rate: float, samples: np.ndarray) -> np.ndarray:
    """In cycles a sample, with Praat's defaults; NaN where it finds no voice."""
    import parselmouth

    pitch = parselmouth.Sound(y, rate).to_pitch()
    return np.array([pitch.get_value_at_time(sample / rate) for sample in samples]) / rate


def marks_of(path: Path) -> dict[tuple[str, str], tuple[int, int]]:
    """For each method and column, a count and its total."""
    sound = read_recording(path)
    y, rate = np.asarray(sound.values, float), sound.sample_rate
    found, (labels, voiced) = locate(y), labelled.labels_of(path, rate)
    ours, theirs = labelled.marks_of(found, labels, voiced), {}
    if labels is not None:
        theirs |= labelled.f1_marks(thresholded(y, labels), labels)[0]
    if voiced is not None:
        theirs |= labelled.pitch_marks(praat_pitch(y, rate, voiced[0]), voiced[1])
    both = ("ours", ours), ("theirs", theirs)
    return {(method, column): mark for method, marks in both for column, mark in marks.items()}


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m studies.labelled_calls", description=__doc__)
    parser.add_argument("folder", type=Path, help="that holds calls/")
    folder, shares = parser.parse_args(argv).folder / "calls", defaultdict(dict)
    if not folder.is_dir():
        parser.error(f"{folder} is not a folder")
    for name in labelled.FOLDERS:
        files = [marks_of(path) for path in sorted((folder / name).glob("*.flac"))]
        for key in files[0] if files else ():
            count, total = np.sum([marks[key] for marks in files], axis=0)
            shares[key][name] = count / max(total, 1)

    def row(name: str, columns: tuple[str, str], form: str) -> str:
        cells = (
            shares[method, column][name] for column in columns for method in ("ours", "theirs")
        )
        return f"| {name} | {' | '.join(format(cell, form) for cell in cells)} |"

    for each in shares.values():
        each["Mean"] = np.mean(list(each.values()))
    print(
        "| F1 | `locate` | Threshold | Half overlaps: `locate` | Threshold |\n" + "|---" * 5 + "|"
    )
    print(*(row(name, ("overlap", "right"), ".2f") for name in shares["ours", "right"]), sep="\n")
    print("\n| Pitch | `locate` | Praat | Far off: `locate` | Praat |\n" + "|---" * 5 + "|")
    print(*(row(name, ("pitch", "octave"), ".1%") for name in ("singing", "speech")), sep="\n")
    print(f"\nDoubted, of the rows that half overlap: {shares['ours', 'needless']['Mean']:.0%}")


if __name__ == "__main__":
    main()
