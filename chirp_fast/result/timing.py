"""What a result takes over from the times or coordinates that came with its data."""

import math
from dataclasses import replace

import numpy as np

from ..inputs.containers import Unpacked
from .fit import Fit


def with_timing(result: Fit, given: Unpacked) -> Fit:
    """The result with the sample rate that came with the data, and a doubt if their times were
    uneven enough to blur its fastest fringe."""
    if given.sample_rate is not None:
        result = replace(result, _sample_rate=given.sample_rate)
    if given.jitter is None:
        return result
    fastest = (float(np.nanmax(np.abs(pattern.frequency))) for pattern in result.patterns)
    if not result.patterns:
        warnings = [given.jitter.doubt(math.pi)]
    else:
        doubts = enumerate(map(given.jitter.doubt, fastest), 1)
        warnings = [text and f"Component {rank} may be off. {text}" for rank, text in doubts]
    return replace(result, warnings=(*result.warnings, *filter(None, warnings)))
