"""Random problems and their scoring, shared by the studies and their quick versions in tests."""

import argparse
import math
import multiprocessing
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits
from tqdm import tqdm

import chirp_fast as cf


@dataclass(frozen=True)
class Kind:
    """A kind of data: its shape, its type, its model and its gaps."""

    shape: tuple[int, ...]
    dtype: type = float
    cross_term: bool = False
    gaps: str | None = None
    options: dict[str, Any] = field(default_factory=dict)

    def mask(self) -> np.ndarray | None:
        if self.gaps == "random":
            return np.random.default_rng(1).random(self.shape) < 0.5
        if self.gaps == "disc":
            m, n = np.meshgrid(*(np.linspace(-1, 1, side) for side in self.shape), indexing="ij")
            return m**2 + n**2 > 1
        return None

    def chirp(self, rng: np.random.Generator, amplitude: float) -> cf.Component:
        """A component drawn from the whole identifiable domain."""
        angle, alpha, gamma, mu = rng.uniform(-math.pi, math.pi, 4)
        beta, delta = rng.uniform(-math.pi / 2, math.pi / 2, 2)
        row = [amplitude * math.cos(angle), amplitude * math.sin(angle), alpha, beta]
        row += [gamma, delta, mu][: 2 * len(self.shape) - 2 + self.cross_term]
        return cf.Component(*row).canonical(dtype=self.dtype)

    def noise(self, rng: np.random.Generator, law: str = "gaussian") -> np.ndarray:
        """Noise with a mean square of 1."""
        if self.dtype is complex:
            real = Kind(self.shape)
            return (real.noise(rng, law) + 1j * real.noise(rng, law)) / math.sqrt(2)
        if law == "uniform":
            return rng.uniform(-math.sqrt(3), math.sqrt(3), self.shape)
        if law == "student":
            return rng.standard_t(5, self.shape) * math.sqrt(3 / 5)
        if law == "box":
            white = rng.standard_normal([side + 2 for side in self.shape])
            windows = np.lib.stride_tricks.sliding_window_view(white, [3] * white.ndim)
            return windows.reshape(*self.shape, -1).sum(axis=-1) / 3 ** (white.ndim / 2)
        return rng.standard_normal(self.shape)

    def fit(self, truth: Sequence[cf.Component], noise: Any, count: int | None) -> cf.Fit:
        y, mask = cf.synthesize(self.shape, truth, dtype=self.dtype) + noise, self.mask()
        if mask is not None:
            y[mask] = 1e6
        return cf.fit(y, count, cross_term=self.cross_term, mask=mask, **self.options)

    def errors(self, result: cf.Fit, truth: Sequence[cf.Component]) -> np.ndarray:
        """Estimates less the truth, both with the largest amplitude first."""
        rows = [
            [getattr(found.aligned_to(true, dtype=self.dtype), name) - getattr(true, name)
             for name in result.param_names]
            for found, true in zip(result.components, truth, strict=True)
        ]  # fmt: skip
        return np.array(rows)


KINDS = {
    "1-D": Kind((400,)),
    "complex 1-D": Kind((300,), complex),
    "complex": Kind((40, 48), complex),
    "half missing": Kind((64, 56), gaps="random"),
    "disc": Kind((56, 56), gaps="disc"),
    "cross term": Kind((48, 40), cross_term=True),
    "complex, cross term, disc": Kind((40, 40), complex, True, "disc"),
}


def as_good_as_truth(result: cf.Fit, noise: np.ndarray) -> bool:
    """Whether the residual is no larger than at the true parameters."""
    used = ~np.isnan(result.residual)
    return bool(np.linalg.norm(result.residual[used]) <= np.linalg.norm(noise[used]) * (1 + 1e-9))


def found(result: cf.Fit, true: cf.Component) -> bool:
    """Whether a fitted component is in the same lobe as `true`."""

    def wave(chirp: cf.Component) -> np.ndarray:
        return cf.synthesize(result.shape, [chirp], dtype=complex).ravel() / chirp.amplitude

    dtype = complex if result.is_complex else float
    waves = [wave(chirp.aligned_to(true, dtype=dtype)) for chirp in result.components]
    return any(abs(np.mean(each * wave(true).conj())) > 0.8 for each in waves)


def _seeded(trial: Callable[[np.random.Generator], Any], seed: int) -> Any:
    return trial(np.random.default_rng(seed))


def repeat(trial: Callable[[np.random.Generator], Any], seeds: Iterable[int]) -> np.ndarray:
    return np.array([_seeded(trial, seed) for seed in seeds])


def _one_thread() -> None:
    import numba

    threadpool_limits(1)
    numba.set_num_threads(1)


class Runner:
    """Runs trials on all cores with a progress bar. Every call draws fresh seeds."""

    def __init__(self, description: str | None, full: int, quick: int) -> None:
        parser = argparse.ArgumentParser(description=description)
        parser.add_argument("--quick", action="store_true", help=f"{quick} trials, not {full}")
        parser.add_argument("--trials", type=int, help="trials a cell")
        arguments = parser.parse_args()
        self.quick = arguments.quick
        self.trials = arguments.trials or (quick if self.quick else full)
        self._next_seed = 0
        context = multiprocessing.get_context("spawn")
        self._pool = ProcessPoolExecutor(mp_context=context, initializer=_one_thread)

    def __call__(
        self, label: str, trial: Callable[[np.random.Generator], Any], share: float = 1
    ) -> np.ndarray:
        count = max(round(self.trials * share), 2)
        seeds = range(self._next_seed, self._next_seed + count)
        self._next_seed += count
        results = self._pool.map(partial(_seeded, trial), seeds, chunksize=max(count // 50, 1))
        return np.array(list(tqdm(results, label, count, leave=False, disable=None)))


def print_row(*cells: Any, header: bool = False) -> None:
    """One row of a Markdown table."""
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
    if header:
        print("|---" * len(cells) + "|")
