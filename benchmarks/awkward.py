"""Inputs that hold no chirp or far too many, over the cost of noise; and each call's growth.

``python -m benchmarks.awkward`` prints both.
"""

from functools import partial

import numpy as np
import scipy.signal

import chirp_fast as cf

from . import calls, holograms, stacks
from .workloads import extra_bytes, seconds, warm_seconds


def _located(y: np.ndarray) -> list[cf.Fit]:
    return list(cf.locate(y))


def _sonar(rng: np.random.Generator) -> np.ndarray:
    """Nine seconds of sweeps in a room."""
    sweep = np.cos(2 * np.pi * np.cumsum(np.linspace(0.35, 0.45, 4000)))
    room = np.append(1, rng.normal(0, 0.03, 1500) * np.exp(-np.arange(1500) / 400))
    return scipy.signal.fftconvolve(np.tile(np.pad(sweep, (0, 4000)), 54), room)


def _squares(side: int, size: int) -> np.ndarray:
    return (np.indices((side, side)) // size).sum(axis=0) % 2.0


#: Each has the call, and draws the data without their noise.
INPUTS = {
    "`fit` of sonar sweeps with echoes": (cf.fit, _sonar),
    "`fit` of a square wave": (cf.fit, lambda _: np.sign(np.sin(np.arange(10**6) / 17.3))),
    "`fit` of a random walk": (cf.fit, lambda rng: rng.normal(size=10**5).cumsum()),
    "`fit` of clicks": (cf.fit, lambda _: 1.0 * (np.arange(10**5) % 997 == 0)),
    "`fit` of a checkerboard": (cf.fit, lambda _: _squares(512, 16)),
    "`locate` of a checkerboard": (_located, lambda _: _squares(1024, 16)),
    "`locate` of a square wave": (_located, lambda _: np.sign(np.sin(np.arange(10**6) / 17.3))),
}


def _recording(rng: np.random.Generator, scale: int) -> np.ndarray:
    return np.concatenate([calls.rough(rng)[0] for _ in range(4 * scale)])


def _light_curve(rng: np.random.Generator, scale: int) -> tuple[np.ndarray, np.ndarray]:
    times = np.sort(rng.uniform(0, 100, 1000 * scale))
    return rng.normal(np.cos(20 * times)), times


def _steps(side: int) -> np.ndarray:
    squares = np.sum((np.indices((side, side)) / side - 0.5) ** 2, axis=0)
    return np.random.default_rng(0).normal(np.cos(np.add.outer(np.arange(6), 40 * squares)), 0.1)


#: Each has the call, and draws its data at a scale of 1 or 10.
GROWING = {
    "`locate`": (_located, _recording),
    "`demodulate`": (
        lambda y: cf.demodulate(y).phase,
        lambda _, scale: holograms.drawn(round(648 * scale**0.5)),
    ),
    "`demodulate_steps`": (
        lambda y: cf.demodulate_steps(y).phase,
        lambda _, scale: _steps(round(324 * scale**0.5)),
    ),
    "`fit_channels`": (
        cf.fit_channels,
        lambda rng, scale: stacks.channels(rng, 4, (10_000 * scale,), 3000 * scale)[0],
    ),
    "`fit` at uneven times": (lambda y: cf.fit(y[0], times=y[1], band=(1, 10)), _light_curve),
}


class Awkward:
    params = (list(INPUTS),)
    param_names = ("input",)
    timeout = 600

    def setup(self, name):
        call, draw = INPUTS[name]
        clean = draw(rng := np.random.default_rng(0))
        noise = rng.normal(0, 0.02, clean.shape)
        self.work, self.noise = partial(call, clean + noise), partial(call, noise)

    def track_seconds(self, _):
        return time if (time := seconds(self.work)) > 5 else seconds(self.work)

    def track_over_noise(self, name):
        return self.track_seconds(name) / warm_seconds(self.noise, 3)

    track_seconds.unit, track_over_noise.unit = "seconds", "ratio"


class TenfoldCalls:
    params = (list(GROWING),)
    param_names = ("call",)
    unit, timeout = "ratio", 600

    def setup(self, name):
        call, draw = GROWING[name]
        self.works = [partial(call, draw(np.random.default_rng(0), scale)) for scale in (1, 10)]

    def track_time(self, _):
        small, large = (warm_seconds(work, 3) for work in self.works)
        return large / small

    def track_memory(self, _):
        small, large = map(extra_bytes, self.works)
        return large / small


def main() -> None:
    print("| Input | Seconds | × noise of its size |\n|---|---|---|")
    for name in INPUTS:
        (run := Awkward()).setup(name)
        time = run.track_seconds(name)
        print(f"| {name} | {time:.2f} | {time / warm_seconds(run.noise, 3):.1f} |", flush=True)
    print("\n| Ten times the samples | × the time | × the memory |\n|---|---|---|")
    for name in GROWING:
        (growth := TenfoldCalls()).setup(name)
        print(f"| {name} | {growth.track_time(name):.1f} | {growth.track_memory(name):.1f} |")


if __name__ == "__main__":
    main()
