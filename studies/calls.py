"""Whistles, voices and other calls, with no options: ``python -m studies.calls``."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

import chirp_fast as cf
from benchmarks import calls

from .trials import Runner, print_row


class Scene(NamedTuple):
    draw: Callable
    ends: float
    """The error allowed in each end, as a share of the call's length."""
    track: float
    """The relative error allowed in its frequency, over the middle four fifths."""


SCENES = {
    "A whistle that rises and falls": Scene(calls.whistle, 0.05, 0.02),
    "Two calls whose pitch jitters": Scene(calls.rough, 0.05, 0.03),
    "A faint call in a loud one's reverberation": Scene(calls.reverberant, 0.35, 0.04),
    "A voice with a weak fundamental": Scene(calls.voiced, 0.05, 0.02),
    "Three notes, each with another loudest harmonic": Scene(calls.notes, 0.1, 0.02),
    "Notes an octave and a fifth apart, with no rests": Scene(calls.melody, 0.1, 0.02),
    "Beeps with short rests": Scene(calls.beeps, 0.05, 0.02),
    "A Doppler return in rumble": Scene(calls.doppler, 0.1, 0.04),
    "An engine's run-up over 20 s": Scene(calls.run_up, 0.05, 0.02),
    "A steady call that fills its file": Scene(calls.cut_to_fit, 0.05, 0.02),
}


class Verdict(NamedTuple):
    """Whether all calls are right; then the shares of their rows with each property."""

    is_right: bool
    doubted: float = math.nan
    onset_covered: float = math.nan
    duration_covered: float = math.nan


def located(y: np.ndarray) -> list[cf.Fit]:
    return list(cf.locate(y, workers=1))


def fitted(y: np.ndarray) -> list[cf.Fit]:
    return [cf.fit(y, workers=1)]


def track_at(pattern: cf.Pattern, origin: int, samples: np.ndarray) -> np.ndarray:
    """In cycles a sample, at these indices of the whole; held at the pattern's ends."""
    (support,) = pattern.support
    inside = np.clip(samples, support.start, support.stop - 1).astype(int)
    return np.abs(pattern.frequency[inside - origin]) / math.tau


def rows_of(fits: list[cf.Fit], sample_rate: float = 1.0) -> list[tuple]:
    """(sweep, pattern, its fit's origin) for each call, in time order."""
    rows = [
        (sweep, pattern, fit.origin[0])
        for fit in fits
        for sweep, pattern in zip(fit.sweeps(sample_rate), fit.patterns, strict=True)
    ]
    return sorted(rows, key=lambda row: row[0].onset)


def verdict(scene: Scene, find: Callable, rng: np.random.Generator) -> Verdict:
    """Right means one row for each call, with its ends and its track within the scene's limits."""
    y, truth = scene.draw(rng)
    if len(rows := rows_of(find(y))) != len(truth):
        return Verdict(False)
    table = []
    for (sweep, pattern, origin), (start, track) in zip(rows, truth, strict=True):
        early, longer = sweep.onset - start, sweep.duration - len(track)
        at = np.arange(len(track) // 10, len(track) * 9 // 10, 10)
        miss = np.abs(track_at(pattern, origin, start + at) / track[at] - 1).max()
        is_whole = max(abs(early), abs(early + longer)) < scene.ends * len(track)
        covered = abs(early) < 2 * sweep.onset_stderr, abs(longer) < 2 * sweep.duration_stderr
        table.append((is_whole and miss < scene.track, bool(pattern.doubts), *covered))
    right, *shares = np.mean(table, axis=0).tolist()
    return Verdict(right == 1, *shares)


def main() -> None:
    run = Runner(__doc__, full=20, quick=2)
    names = "Right in `locate`", "Right in `fit`", "Doubted", "Onset covered", "Duration covered"
    print_row("Scene", "Ends within", "Track within", *names, header=True)
    for name, scene in SCENES.items():
        right, *others = np.nanmean(run(name, partial(verdict, scene, located)), axis=0)
        in_fit = run(name, partial(verdict, scene, fitted))[:, 0].mean()
        shares = scene.ends, scene.track, right, in_fit, *others
        print_row(name, *(f"{share:.0%}" for share in shares))


if __name__ == "__main__":
    main()
