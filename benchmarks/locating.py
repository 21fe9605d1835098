"""`locate` beside what a user would write: a threshold on a spectrogram, and a line on each ridge.

Run ``python -m benchmarks.locating`` for a table; asv tracks the classes.
"""

import math
import time
from functools import partial

import numpy as np
import scipy.fft
import scipy.ndimage
import scipy.signal

import chirp_fast as cf

from .local_scenes import hologram, pulse_train, rate_bound

SAMPLES, PULSES, LENGTH = 2_000_000, 200, 1000
#: The peer's frames are about as long as these sweeps stay in one bin, which is its best choice.
_FRAME = 64
#: Its threshold, in noise levels, and the fewest frames of a ridge. Together they pass no noise.
_THRESHOLD = 5.0
_FEWEST_FRAMES = 12


def by_locate(y):
    """The middle sample and the rate of each pulse."""
    return [
        ((pattern.support[0].start + pattern.support[0].stop) / 2, chirp.beta)
        for found in cf.locate(y)
        for pattern, chirp in zip(found.patterns, found.components, strict=True)
    ]


def by_spectrogram(y):
    """The same from `scipy.signal.stft`."""
    options = {"nperseg": _FRAME, "noverlap": 3 * _FRAME // 4, "return_onesided": False}
    frequencies, times, spectra = scipy.signal.stft(y, **options)
    frequencies, power = np.fft.fftshift(frequencies), np.fft.fftshift(np.abs(spectra) ** 2, 0)
    loud = power > _THRESHOLD * np.median(power) / math.log(2)
    labels, _ = scipy.ndimage.label(loud, np.ones((3, 3)))
    found = []
    for label, (rows, columns) in enumerate(scipy.ndimage.find_objects(labels), 1):
        if columns.stop - columns.start >= _FEWEST_FRAMES:
            weights = power[rows, columns] * (labels[rows, columns] == label)
            ridge = frequencies[rows] @ weights / weights.sum(axis=0)
            slope = np.polyfit(times[columns], ridge, 1, w=np.sqrt(weights.sum(axis=0)))[0]
            found.append((times[columns].mean(), math.pi * slope))
    return found


METHODS = {"locate": by_locate, "spectrogram": by_spectrogram}


def score(found, truth, decibels):
    """The share of pulses found exactly once, and the rms error of their rates in bounds."""
    middles, rates = np.array(found).reshape(-1, 2).T
    hits = [rates[(middles > p.start) & (middles < p.start + p.length)] - p.rate for p in truth]
    errors = np.array([hit[0] for hit in hits if len(hit) == 1])
    rms = math.sqrt(np.mean(errors**2)) if len(errors) else math.nan
    return len(errors) / len(truth), rms / rate_bound(LENGTH, decibels)


def seconds(work):
    """The best of three runs."""
    times = []
    for _ in range(3):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def _stft(y):
    return partial(scipy.signal.stft, y, nperseg=256, return_onesided=False)


class Pulses:
    params = (list(METHODS), [5, -5])
    param_names = ("method", "decibels")
    repeat = (1, 3, 20.0)

    def setup(self, method, decibels):
        self.y, truth = pulse_train(0, SAMPLES, PULSES, LENGTH, decibels)
        self.share, self.error = score(METHODS[method](self.y), truth, decibels)

    def time_run(self, method, _):
        METHODS[method](self.y)

    def track_time_in_spectrograms(self, method, _):
        return seconds(partial(METHODS[method], self.y)) / seconds(_stft(self.y))

    def track_share_found(self, *_):
        return self.share

    def track_rate_error_in_bounds(self, *_):
        return self.error


class Hologram:
    params = ([2, 20],)
    param_names = ("particles",)
    repeat = (1, 3, 20.0)

    def setup(self, count):
        self.image, self.truth = hologram(0, (1024, 1280), count)
        self.centers = self.time_run(count)

    def time_run(self, _):
        return [pattern.center for found in cf.locate(self.image) for pattern in found.patterns]

    def track_time_in_ffts(self, count):
        fft = seconds(partial(scipy.fft.rfft2, self.image))
        return seconds(partial(self.time_run, count)) / fft

    def track_worst_center_error(self, _):
        return max(min(math.dist(p[:2], center) for center in self.centers) for p in self.truth)

    track_worst_center_error.unit = "pixels"


def main():
    print("| Pulses at | Method | Found once | Rate error, in bounds | Time, in STFTs |")
    print("|---|---|---|---|---|")
    for decibels in Pulses.params[1]:
        for method in METHODS:
            (run := Pulses()).setup(method, decibels)
            cost = run.track_time_in_spectrograms(method, decibels)
            print(f"| {decibels} dB | {method} | {run.share:.1%} | {run.error:.2f} | {cost:.1f} |")
    print("\n| Particles in 1024 × 1280 | Worst centre, in pixels | Time, in FFTs |\n|---|---|---|")
    for count in Hologram.params[0]:
        (run := Hologram()).setup(count)
        error, cost = run.track_worst_center_error(count), run.track_time_in_ffts(count)
        print(f"| {count} | {error:.2f} | {cost:.0f} |")


if __name__ == "__main__":
    main()
