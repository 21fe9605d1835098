"""Whether two seeds are one call, and the one seed for both."""

from dataclasses import replace

import numpy as np

from ..search.seeds import SignalSeed


def overlapping(start: int, stop: int, calls: list[SignalSeed]) -> list[SignalSeed]:
    """The calls in this stretch, if they fill over a quarter of it."""
    met = [call for call in calls if call.box.left < stop and start < call.box.right]
    shared = sum(min(stop, call.box.right) - max(start, call.box.left) for call in met)
    return met if 4 * shared > stop - start else []


def runs_along(seed: SignalSeed, call: SignalSeed, is_real: bool) -> bool:
    """Whether a seed lies on a harmonic of a call for most of the time that they share."""
    if (common := seed.box.meet(call.box)) is None:
        return False
    times, window = np.linspace(*common[2:], 16), seed.window or max(common.shape[1] // 4, 1)
    loudest = seed.frequencies_at(times) * (seed.harmonics.argmax() + 1)
    return bool(call.passes(times, loudest, window, is_real).mean() > 1 / 2)


def spliced(early: SignalSeed, late: SignalSeed, is_real: bool) -> SignalSeed:
    """One call of two that follow each other or overlap. Across a rest the track is straight.

    Where they overlap, each is trusted on its own side of the middle.
    """
    box, best = early.box.join(late.box), max(early, late, key=lambda seed: seed.gain)
    if early.box == box:
        return early
    steps = [np.gradient(seed.phases()) for seed in (early, late)]
    first, last = (-each if is_real and each.sum() < 0 else each for each in steps)
    rest = late.box.left - early.box.right
    cuts = max(-rest, 0) // 2, (max(-rest, 0) + 1) // 2
    bridge = np.linspace(first[-1], last[0], max(rest, 0))
    frequencies = np.concatenate([first[: len(first) - cuts[0]], bridge, last[cuts[1] :]])
    scale = (box.shape[1] - len(bridge)) / best.box.shape[1]
    return replace(
        best,
        box=box,
        gain=min(early.gain + late.gain, best.gain * scale),
        track=np.cumsum(np.full(box.shape[1], best.peak_frequency) if best.band else frequencies),
        window=best.window or max(best.box.shape[1] // 8, 16),
        snr=min(early.snr + late.snr, best.snr * scale),
        ends_stderr=(early.ends_stderr[0], late.ends_stderr[1]),
        room=None,
    )
