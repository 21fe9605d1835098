"""Scenes at uneven times, and the scan beside nifty-ls.

``python -m benchmarks.uneven_times`` prints the comparison. The ``bench`` extra brings nifty-ls.
A scene returns the data, their times, and each chirp's amplitude, onset frequency and rate.
"""

import math
from functools import partial

import numpy as np

from chirp_fast.kernels import dispatch

from .holograms import least_seconds
from .workloads import extra_bytes

Rng = np.random.Generator
Scene = tuple[np.ndarray, np.ndarray, list[tuple[float, float, float]]]


def nights(rng: Rng, count: int = 300, hours: float = 7.0) -> np.ndarray:
    """Julian dates of clear nights in five seasons, with one sample in so many hours of each."""
    days = np.arange(5 * 365)
    chosen = rng.choice(days[days % 365 < 200], count, replace=False)
    return 2_459_000 + np.sort(chosen + rng.uniform(0, hours / 24, count))


def observed(rng: Rng, times: np.ndarray, chirps: list, sigma: float, dtype: type = float) -> Scene:
    t = times - times.min()
    y = sigma * rng.standard_normal((len(t), 2)).view(complex)[:, 0]
    for amplitude, frequency, rate in chirps:
        y += amplitude * np.exp(1j * math.tau * ((frequency + rate * t / 2) * t + rng.random()))
    return y if dtype is complex else y.real.copy(), times, chirps


def random_walk(rng: Rng, times: np.ndarray, memory: float) -> np.ndarray:
    """A damped one, of unit variance."""
    walk = rng.standard_normal(len(times))
    for n, rho in enumerate(np.exp(-np.diff(times) / memory), 1):
        walk[n] = rho * walk[n - 1] + math.sqrt(1 - rho**2) * walk[n]
    return walk


def variable_star(rng: Rng, hours: float = 7.0) -> Scene:
    """Its period changes by enough to slip eight cycles, and its amplitude is the noise's."""
    y, *rest = observed(rng, nights(rng, hours=hours), [(0.1, rng.uniform(2, 9), 4.8e-6)], 0.1)
    return 15 + y, *rest


def three_modes(rng: Rng) -> Scene:
    chirps = [(size, rng.uniform(1, 4), rng.uniform(-3e-6, 3e-6)) for size in (1, 0.8, 0.6)]
    return observed(rng, nights(rng, hours=5), chirps, 0.3)


def star_that_wanders(rng: Rng) -> Scene:
    y, times, chirps = observed(rng, nights(rng), [(0.4, rng.uniform(2, 4), 0)], 0.2)
    return y + random_walk(rng, times, 50), times, chirps


def nightly_noise(rng: Rng, wander: float = 0.0) -> Scene:
    y, times, chirps = observed(rng, nights(rng), [], 1)
    return y + wander * random_walk(rng, times, 50), times, chirps


def dropped_samples(rng: Rng) -> Scene:
    """A logger keeps a quarter of its samples of a sweep across most of its band."""
    times = np.sort(rng.choice(2000, 500, replace=False)) / 100
    return observed(rng, times, [(1, rng.uniform(3, 10), rng.uniform(0.5, 1.9))], 0.5)


def swept_source(rng: Rng) -> Scene:
    """Two sweeps in I and Q, at random times."""
    chirps = [(size, rng.uniform(-150, 150), rng.uniform(-250, 250)) for size in (1, 0.5)]
    return observed(rng, np.sort(rng.random(200)), chirps, 0.4, complex)


class Scan:
    """The highest peak on one grid of frequencies and rates, on one thread."""

    params = ([300, 3000, 100_000], ["chirp_fast", "nifty-ls"])
    param_names = ("samples", "method")
    #: Steps of the grid, as fine as those of `fit`.
    frequencies, rates = 50_000, 32

    def setup(self, samples, method):
        rng = np.random.default_rng(0)
        self.times = np.sort(rng.uniform(-0.5, 0.5, samples))
        self.steps = np.array([math.tau * 0.4 * self.times, math.pi * 3.2 * self.times**2])
        self.y = np.cos([20_000, 5] @ self.steps) + rng.standard_normal(samples)
        self.work = partial(self.ours if method == "chirp_fast" else self.theirs, self.rates)
        try:
            self.work()
        except ImportError:
            raise NotImplementedError from None  # To asv, a measurement that is skipped.

    def ours(self, rates):
        from chirp_fast.kernels.nufft import Scanner

        with dispatch.using(1):
            return Scanner(self.steps, (1, self.frequencies + 1, 0, rates)).peaks(self.y, 1)[0]

    def theirs(self, rates):
        """nifty-ls has no rate and takes only real data, so the de-chirped real part stands in."""
        import nifty_ls

        grid = {"fmin": 0.4, "fmax": 0.4 * self.frequencies, "Nf": self.frequencies}
        best = (0.0, 0, 0)
        for rate in range(rates):
            y = self.y * np.cos(rate * self.steps[1])
            power = nifty_ls.lombscargle(self.times, y, **grid, fit_mean=False, nthreads=1).power
            best = max(best, (power.max(), power.argmax() + 1, rate))
        return best

    def time_scan(self, *_):
        self.work()


class ScanMemory:
    """What a hundred times the rates cost."""

    unit = "ratio"

    def track_memory(self):
        (scan := Scan()).setup(300, "chirp_fast")
        return extra_bytes(partial(scan.ours, 12_800)) / extra_bytes(partial(scan.ours, 128))


if __name__ == "__main__":
    print("| Samples | The scan | nifty-ls, once a rate | Ratio |\n|---|---|---|---|")
    for samples in Scan.params[0]:
        (scan := Scan()).setup(samples, "chirp_fast")
        ours, theirs = (least_seconds(partial(f, scan.rates)) for f in (scan.ours, scan.theirs))
        print(f"| {samples} | {1e3 * ours:.1f} ms | {1e3 * theirs:.0f} ms | {theirs / ours:.0f} |")
    print(f"\nA hundred times the rates: {ScanMemory().track_memory():.2f} × the memory")
