"""Doubt the pulses that may be only what a louder one sets off."""

from dataclasses import replace

import numpy as np

from ..model.doubt import Doubt
from ..search.seeds import FAINT, SignalSeed

#: An echo comes within so many lengths of its source: a bat's, from a wall 3 m further away.
_LATEST = 5
#: It has under this share of the power, 12 dB down, and so has distortion during the source. Around
#: the source, the other noises of its making have under the second, 30 dB down.
_WEAKER, _FAR_WEAKER = 0.06, 1e-3
#: "During" is for this share of its length.
_MOSTLY = 0.8

_ECHO = Doubt(
    "echo",
    "comes with or just after a far louder call, so it may be an echo or a by-product of that. "
    "Look at it in the plot.",
)


def with_doubts(seeds: list[SignalSeed]) -> list[SignalSeed]:
    """The same seeds of a signal, with a doubt on each that may be an echo.

    One that hardly stands out either is dropped.
    """
    if not seeds:
        return []
    starts, stops = np.array([seed.box[2:] for seed in seeds]).T
    lows, highs = np.array([seed.frequency_range for seed in seeds]).T
    powers = np.array([seed.gain * (not seed.is_tone) for seed in seeds]) / (stops - starts)
    rates = np.array([seed.phase[3] for seed in seeds])

    def is_echo(at: int) -> bool:
        lags = (starts[at] - starts) / (stops - starts)
        is_alike = (lows[at] < highs) & (highs[at] > lows) & (rates[at] * rates >= 0) & (lags >= 0)
        shared = np.minimum(stops[at], stops) - np.maximum(starts[at], starts)
        is_during = shared > _MOSTLY * (stops[at] - starts[at])
        is_weak = powers[at] < powers * np.where(is_alike | is_during, _WEAKER, _FAR_WEAKER)
        return bool((is_weak & (lags > -1) & (lags < 1 + _LATEST)).any())

    doubted = (
        replace(seed, doubts=(*seed.doubts, _ECHO)) if not seed.is_tone and is_echo(at) else seed
        for at, seed in enumerate(seeds)
    )
    return [seed for seed in doubted if seed.doubts != (FAINT, _ECHO)]
