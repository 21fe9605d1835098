"""The figures that the project is held to. Each is a ratio within one run, or a start-up time."""

import statistics
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

import chirp_fast as cf
from chirp_fast.kernels import dispatch
from chirp_fast.model.paper_cases import CASE_II
from chirp_fast.search.lagscan import find_peaks, grid

from . import peers
from .workloads import (
    extra_bytes,
    faint,
    first_fit_seconds,
    noisy_chirps,
    ratio_of_times,
    seconds,
    warm_seconds,
)

#: Images, each with its own random frequencies and rates, behind one median.
IMAGES = 5


def in_ffts(side: int, count: int = 1, given: bool = True, images: int = IMAGES) -> float:
    data = (noisy_chirps((side, side), count, seed=seed) for seed in range(images))
    fit = partial(cf.fit, n_components=count if given else None)
    return statistics.median(
        ratio_of_times(partial(fit, y), partial(peers.floor, y), 3) for y in data
    )


def fit_seconds(side: int, *amplitude: float) -> float:
    data = [noisy_chirps((side, side), 1, *amplitude, seed=seed) for seed in range(IMAGES)]
    return statistics.median(warm_seconds(partial(cf.fit, y, 1), 15) for y in data)


@cache
def reference_seconds(side: int) -> float:
    return seconds(partial(cf.reference.fit, noisy_chirps((side, side)), 1, method="sequential"))


def published_seconds(side: int, search: str) -> float:
    y = noisy_chirps((side, side))
    return warm_seconds(partial(cf.fit, y, 1, method="sequential", search=search), 3)


@cache
def baseline_seconds(side: int) -> float:
    return seconds(partial(peers.dechirp_search, noisy_chirps((side, side))))


def _memory_over_input() -> float:
    y = noisy_chirps((4096, 4096))
    return extra_bytes(partial(cf.fit, y, 1)) / y.nbytes


def _criterion_speed_up() -> float:
    arguments = noisy_chirps((100, 100)), np.linspace(0, np.pi, 200), np.linspace(0, np.pi, 200)
    # Not in turn: the reference's BLAS threads spin on after it, and would be timed too.
    return warm_seconds(partial(cf.reference.criterion, *arguments)) / warm_seconds(
        partial(cf.criterion, *arguments), 15
    )


def scan_all_lags(planes: np.ndarray, workers: int) -> np.ndarray:
    length = planes.shape[2]
    with dispatch.using(workers):
        return find_peaks(planes, grid(length, length - 1, False), 6)


def _scan_speed_up() -> float:
    planes = noisy_chirps((512, 512), 0)[None].astype(np.float32)
    return ratio_of_times(*(partial(scan_all_lags, planes, workers) for workers in (1, 2)), 21)


@cache
def _start_up_seconds() -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as folder:
        empty = first_fit_seconds(folder)
        return statistics.median(first_fit_seconds(folder) for _ in range(5)), empty


def _growth(measure: Callable, small: tuple[int, ...], large: tuple[int, ...]) -> float:
    before, after = (measure(partial(cf.fit, noisy_chirps(shape), 1)) for shape in (small, large))
    return after / before


def cross_term_speed_up() -> float:
    ratios = []
    for seed in range(3 * IMAGES):
        y = noisy_chirps((64, 64), 1, 1.0, seed=seed, dtype=complex, cross_term=True)
        transform = warm_seconds(partial(peers.polynomial_phase_transform, y))
        ratios.append(transform / warm_seconds(partial(cf.fit, y, 1, cross_term=True), 15))
    return statistics.median(ratios)


def _batch_share() -> float:
    images = [noisy_chirps((256, 256), seed=seed) for seed in range(200)]

    def batch(workers: int) -> list:
        return list(cf.fit_many(images, n_components=1, workers=workers))

    return ratio_of_times(partial(batch, 2), partial(batch, 1), 3)


def mse_over_bound(method: str, trials: int = 300) -> float:
    """The mean over Case II's parameters at 50 × 50 and σ = 0.1."""
    truth = np.array([(c.A, c.B, c.alpha, c.beta, c.gamma, c.delta) for c in CASE_II])
    data = (cf.synthesize((50, 50), CASE_II, sigma=0.1, seed=seed) for seed in range(trials))
    mse = np.mean([(cf.fit(y, 2, method=method).params - truth) ** 2 for y in data], axis=0)
    return float(np.mean(mse.ravel() / cf.cramer_rao((50, 50), CASE_II, 0.1).diagonal()))


@dataclass(frozen=True)
class Target:
    work: str
    unit: str
    must: str
    aim: str
    measure: Callable[[], float]


TARGETS = (
    Target("100 × 100, strong", "ms", "", "1", lambda: 1e3 * fit_seconds(100)),
    Target("", "× the reference", "≥ 2000", "", lambda: reference_seconds(100) / fit_seconds(100)),
    Target("", "× the baseline", "≥ 100", "", lambda: baseline_seconds(100) / fit_seconds(100)),
    Target("1024 × 1024, strong", "FFTs", "≤ 5", "1", partial(in_ffts, 1024)),
    Target("4096 × 4096, strong", "FFTs", "≤ 3", "0.5", partial(in_ffts, 4096, images=2)),
    Target("", "× the input in extra memory", "≤ 1.5", "", _memory_over_input),
    Target("1024 × 1024, five strong", "FFTs", "≤ 30", "5", partial(in_ffts, 1024, 5)),
    Target(
        "256 × 256, faint (E = 300)",
        "× the baseline",
        "≥ 50",
        "300",
        lambda: baseline_seconds(256) / fit_seconds(256, faint(256, 300)),
    ),
    Target(
        "1024 × 1024, strong, count chosen", "FFTs", "≤ 50", "10", partial(in_ffts, 1024, 1, False)
    ),
    Target(
        "`criterion`, 100 × 100, dense grid", "× the reference", "≥ 5", "20", _criterion_speed_up
    ),
    Target("All-lag scan, 512 × 512, two threads", "× one thread", "≥ 1.7", "2", _scan_speed_up),
    Target(
        "First fit in a new process", "s, cached", "≤ 1.5", "0.7", lambda: _start_up_seconds()[0]
    ),
    Target("", "s, no cache", "≤ 20", "8", lambda: _start_up_seconds()[1]),
    Target(
        "Ten times the pixels, 1024² to 3238²",
        "× the time",
        "≤ 12",
        "",
        partial(_growth, warm_seconds, (1024, 1024), (3238, 3238)),
    ),
    Target(
        "", "× the memory", "≤ 12", "", partial(_growth, extra_bytes, (1024, 1024), (3238, 3238))
    ),
    Target(
        "Ten times the samples, 10⁵ to 10⁶",
        "× the time",
        "≤ 12",
        "",
        partial(_growth, warm_seconds, (10**5,), (10**6,)),
    ),
    Target("", "× the memory", "≤ 12", "", partial(_growth, extra_bytes, (10**5,), (10**6,))),
    Target(
        "64 × 64, complex, cross term, 0 dB",
        "× the polynomial-phase transform",
        "≥ 5",
        "",
        cross_term_speed_up,
    ),
    Target(
        "200 images of 256 × 256, two cores", "of the one-core time", "≤ 0.65", "", _batch_share
    ),
)
