"""Keep the patterns of a signal's fit that enter a band."""

import math
from dataclasses import replace

import numpy as np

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
    doubts = [
        (k if k is None else kept.index(k), d) for k, d in result._doubts if k in (None, *kept)
    ]
    if not kept:
        scale, unit = (result._sample_rate, "Hz") if result._sample_rate else (1, "cycles a sample")
        low, high = (edge * scale / math.tau for edge in band)
        text = (
            f"No chirp was found from {low:g} to {high:g} {unit}, but some were outside that band."
        )
        doubts.append((None, Doubt("no_chirp", f"{text} Try a wider one.")))
    width = len(result.param_names)
    places = (width * np.array(kept, int)[:, None] + np.arange(width)).ravel()
    return replace(
        result,
        components=tuple(result.components[k] for k in kept),
        _doubts=tuple(doubts),
        _estimators=tuple(result._estimators[k] for k in kept),
        _snrs=tuple(result._snrs[k] for k in kept),
        _covariance=result._covariance[np.ix_(places, places)],
        _fringes=tuple(result._fringes[k] for k in kept if result._fringes),
    )
