"""Figures beside peers and across sizes. Each is a ratio within one run, or a start-up time."""

import statistics
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np

import chirp_fast as cf
from chirp_fast.exact.search.lagscan import find_peaks, grid
from chirp_fast.kernels import dispatch
from chirp_fast.model.paper_cases import CASE_II

from . import locating, peers, scenes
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


def in_ffts(side: int, count: int = 1, images: int = IMAGES) -> float:
    data = (noisy_chirps((side, side), count, seed=seed) for seed in range(images))
    fit = partial(cf.fit, n_components=count)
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


def _memory_over_input(y: np.ndarray, count: int | None = None) -> float:
    return extra_bytes(partial(cf.fit, y, count)) / y.nbytes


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


def photograph(shape: tuple[int, int] = (1080, 1440)) -> np.ndarray:
    return scenes.photograph(np.random.default_rng(0), shape).y


@cache
def _start_up_seconds(of_photograph: bool) -> dict[str, float]:
    return first_fit_seconds(photograph() if of_photograph else None, 3)


#: Pairs of sizes, the second ten times the first: how to draw the data, and the count to give.
TENFOLD = {
    "plain image": (noisy_chirps, (1024, 1024), (3238, 3238), 1),
    "plain signal": (noisy_chirps, (10**5,), (10**6,), 1),
    "photograph": (photograph, (540, 720), (1708, 2277), None),
}


def _three_runs(work: Callable) -> float:
    return warm_seconds(work, 3)


def growth(kind: str, measure: Callable = _three_runs) -> float:
    draw, small, large, count = TENFOLD[kind]
    before, after = (measure(partial(cf.fit, draw(shape), count)) for shape in (small, large))
    return after / before


def _locating_pulses() -> float:
    (run := locating.Pulses()).setup("locate", 5)
    return run.track_time_in_spectrograms("locate", 5)


def _locating_particles() -> float:
    (run := locating.Hologram()).setup(20)
    return run.track_time_in_ffts(20)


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


class Figure(NamedTuple):
    work: str
    unit: str
    measure: Callable[[], float]
    is_slow: bool = False


def _tenfold(kind: str) -> tuple[Figure, Figure]:
    small, large = (" × ".join(map(str, shape)) for shape in TENFOLD[kind][1:3])
    return (
        Figure(f"A {kind}, from {small} to {large}", "× the time", partial(growth, kind), True),
        Figure("", "× the memory", partial(growth, kind, extra_bytes), True),
    )


FIGURES = (
    Figure("`locate`, 200 pulses in 2·10⁶ samples", "STFTs", _locating_pulses),
    Figure("`locate`, 20 particles in 1024 × 1280", "FFTs", _locating_particles),
    Figure(
        "A drawn photograph",
        "× the input in extra memory",
        lambda: _memory_over_input(photograph()),
    ),
    Figure("100 × 100", "× the reference", lambda: reference_seconds(100) / fit_seconds(100), True),
    Figure("", "× the baseline", lambda: baseline_seconds(100) / fit_seconds(100), True),
    Figure("4096 × 4096", "FFTs", partial(in_ffts, 4096, images=2), True),
    Figure(
        "",
        "× the input in extra memory",
        lambda: _memory_over_input(noisy_chirps((4096, 4096)), 1),
        True,
    ),
    Figure("1024 × 1024, five chirps", "FFTs", partial(in_ffts, 1024, 5, images=3)),
    Figure(
        "256 × 256, faint (E = 300)",
        "× the baseline",
        lambda: baseline_seconds(256) / fit_seconds(256, faint(256, 300)),
        True,
    ),
    Figure("`criterion`, 100 × 100, dense grid", "× the reference", _criterion_speed_up),
    Figure("All-lag scan, 512 × 512, two threads", "× one thread", _scan_speed_up, True),
    Figure(
        "64 × 64, complex, cross term, 0 dB",
        "× the polynomial-phase transform",
        cross_term_speed_up,
    ),
    Figure("200 images of 256 × 256, two cores", "of the one-core time", _batch_share, True),
    *(figure for kind in TENFOLD for figure in _tenfold(kind)),
    Figure("First fit, 100 × 100", "s, cached", lambda: _start_up_seconds(False)["full"], True),
    Figure("", "s, no cache", lambda: _start_up_seconds(False)["empty"], True),
    Figure("First fit of a photograph", "s, cached", lambda: _start_up_seconds(True)["full"], True),
    Figure("", "s, no cache", lambda: _start_up_seconds(True)["empty"], True),
)
