"""Keep the patterns of a signal's fit that enter a band."""

import math
from dataclasses import replace

import numpy as np

from ..model.band import Band, is_heard
from ..model.doubt import Doubt
from .fit import Fit
from .pattern import Pattern


def _is_in(pattern: Pattern, band: Band) -> bool:
    track = np.asarray(pattern._fringes.band or pattern._track[1])
    peak, is_complex = np.array([pattern._peak_frequency]), pattern._is_complex
    powers = np.square([1, *pattern.harmonics])
    return is_heard(track, powers, band, is_complex) or is_heard(peak, powers[:1], band, is_complex)


def within_band(result: Fit, band: Band) -> Fit:
    """The fit without the patterns that stay outside the band, which go back into its residual."""
    if band is None:
        return result
    kept = [k for k, p in enumerate(result.patterns) if _is_in(p, band)]
    if len(kept) == len(result.components):
        return result
    result = result._chosen(kept)
    if not kept:
        scale, unit = (result._sample_rate, "Hz") if result._sample_rate else (1, "cycles a sample")
        low, high = (edge * scale / math.tau for edge in band)
        text = (
            f"No chirp was found from {low:g} to {high:g} {unit}, but some were outside that band."
        )
        doubt = Doubt("no_chirp", f"{text} Try a wider one.")
        return replace(result, _doubts=(*result._doubts, (None, doubt)))
    return result
