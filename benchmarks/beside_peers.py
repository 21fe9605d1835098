"""Time and error together: `locate` beside ssqueezepy, and `fit` beside Fourier demodulation.

``python -m benchmarks.beside_peers [FOLDER]`` prints them, and the time of each WAV in FOLDER.
ssqueezepy comes with the ``bench`` extra. Everything runs on one thread.
"""

import argparse
import math
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
import scipy.signal

import chirp_fast as cf
from chirp_fast.readers import read_recording

from . import calls, peers, scenes
from .holograms import least_seconds
from .workloads import extra_bytes

CALLS = {"whistle": calls.whistle, "rough": calls.rough, "voiced": calls.voiced}
SHAPES = ((256, 256), (1024, 1024))


def located(y: np.ndarray) -> list[cf.Fit]:
    return list(cf.locate(y, workers=1))


def our_track(y: np.ndarray) -> np.ndarray:
    """In cycles a sample, at each sample; NaN between the calls."""
    track = np.full(len(y), np.nan)
    for found in located(y):
        for pattern in reversed(found.patterns):
            (span,), (origin,) = pattern.support, found.origin
            track[span] = pattern.frequency[span.start - origin : span.stop - origin] / math.tau
    return track


def peer_track(y: np.ndarray) -> np.ndarray:
    return np.interp(np.arange(len(y)), *peers.strongest_ridge(y))


def in_stfts(work, y: np.ndarray) -> float:
    stft = partial(scipy.signal.stft, y, nperseg=256)
    return least_seconds(partial(work, y)) / least_seconds(stft)


class Calls:
    params = (list(CALLS), ["locate", "ssqueezepy"])
    param_names = ("scene", "method")

    def setup(self, scene, method):
        self.y, self.truth = CALLS[scene](np.random.default_rng(0))
        self.work = located if method == "locate" else peers.strongest_ridge
        try:
            self.track = (our_track if method == "locate" else peer_track)(self.y)
        except ImportError:
            raise NotImplementedError from None  # To asv, a measurement that is skipped.

    def track_time_in_stfts(self, *_):
        return in_stfts(self.work, self.y)

    def track_relative_error(self, *_):
        """The rms over the middle four fifths of each call."""
        errors = [self.track[start:][: len(true)] / true - 1 for start, true in self.truth]
        inner = np.concatenate([each[len(each) // 10 : -len(each) // 10] for each in errors])
        return float(np.sqrt(np.mean(inner**2)))


class LongRecording:
    """What ten times the calls cost."""

    unit = "ratio"

    def setup(self):
        self.short, self.long = (
            np.concatenate([calls.rough(np.random.default_rng(k))[0] for k in range(count)])
            for count in (16, 160)
        )

    def track_time(self):
        short, long = (least_seconds(partial(located, y)) for y in (self.short, self.long))
        return long / short

    def track_memory(self):
        short, long = (extra_bytes(partial(located, y)) for y in (self.short, self.long))
        return long / short


class OpenFringes:
    params = ([shape[0] for shape in SHAPES], ["fit", "Fourier demodulation"])
    param_names = ("side", "method")

    def setup(self, side, method):
        self.scene = scene = scenes.aberrated(np.random.default_rng(0), shape=(side, side))
        self.work = partial(peers.fourier_demodulation, scene.y, scene.inside)
        if method == "fit":
            self.work = lambda: cf.fit(scene.y, workers=1).patterns[0].phase

    def track_time_in_ffts(self, *_):
        return least_seconds(self.work) / least_seconds(partial(peers.floor, self.scene.y))

    def track_error_in_waves(self, *_):
        return self.scene.error(self.work())


def print_recordings(paths: list[Path]) -> None:
    print("\n| Recording | Rows | STFTs | × real time at 384 kHz | ssqueezepy, in STFTs |")
    print("|---|---|---|---|---|")
    table = []
    for path in paths:
        y = np.asarray(read_recording(path, channel=0).values, float)
        count, pace = sum(len(f.patterns) for f in located(y)), len(y) / 384e3
        pace /= least_seconds(partial(located, y))
        table.append((count, in_stfts(located, y), pace, in_stfts(peers.strongest_ridge, y)))
        print(f"| {path.name} | {count} | {table[-1][1]:.0f} | {pace:.1f} | {table[-1][3]:.0f} |")
    count, ours, pace, theirs = map(median, zip(*table, strict=True))
    print(f"| Median | {count} | {ours:.0f} | {pace:.1f} | {theirs:.0f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", help="a folder of WAV files")
    folder = parser.parse_args().folder
    print("| Calls | Method | STFTs | Error of the track |\n|---|---|---|---|")
    for options in ((scene, method) for scene in CALLS for method in Calls.params[1]):
        (run := Calls()).setup(*options)
        cost, error = run.track_time_in_stfts(), run.track_relative_error()
        print(f"| {' | '.join(options)} | {cost:.0f} | {error:.2%} |")
    print("\n| Side | Method | FFTs | Error, in waves rms |\n|---|---|---|---|")
    for side, method in ((s, m) for s in OpenFringes.params[0] for m in OpenFringes.params[1]):
        (fringes := OpenFringes()).setup(side, method)
        cost, error = fringes.track_time_in_ffts(), fringes.track_error_in_waves()
        print(f"| {side} | {method} | {cost:.0f} | {error:.4f} |")
    (tenfold := LongRecording()).setup()
    time, memory = tenfold.track_time(), tenfold.track_memory()
    print(f"\nTen times the recording: {time:.1f} × the time, {memory:.1f} × the memory")
    if folder:
        print_recordings(sorted(folder.glob("*.wav")))


if __name__ == "__main__":
    main()
