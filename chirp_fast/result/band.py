"""Keep the patterns of a signal's fit that enter a band."""

import math
from dataclasses import replace

from ..model.band import Band, enters
from ..model.doubt import Doubt
from .fit import Fit


def within_band(result: Fit, band: Band) -> Fit:
    """The fit without the patterns that stay outside the band, which go back into its residual."""
    if band is None:
        return result
    kept = [k for k, p in enumerate(result.patterns) if enters(p._track[1], band, p._is_complex)]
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
