"""Put a signal on the even grid of the times that were stored beside it."""

import math

import numpy as np

from ..inputs.timing import nearest_grid, sample_rate, spacing
from .options import FileProblem, flag
from .recording import Recording

#: Decimal places tried for the last digit of a time: down to femtoseconds.
_MOST_DECIMALS = 15


def _rounded(times: np.ndarray, furthest: float) -> bool:
    """Whether writing even times with so few decimals would move them as far as `furthest`."""
    known = times[np.isfinite(times)].real
    for decimals in range(_MOST_DECIMALS + 1):
        scaled = known * 10.0**decimals
        if np.abs(scaled - scaled.round()).max() < 1e-3:
            # Half a digit, and a little for the grid's own error.
            return furthest <= 0.6 * 10.0**-decimals
    return False


def on_axis(
    samples: np.ndarray,
    times: np.ndarray,
    label: str,
    unit: float | None,
    *,
    is_time: bool,
    insist: bool,
) -> Recording:
    """Gaps become NaN. Times on no even grid are refused, or with `insist` noted.

    `label` names the times in messages, and `unit` of them make a second.
    """
    found = spacing(times)
    if found is None:
        uneven = f"{label} looks like a time or an index but is not evenly spaced"
        if not insist:
            raise FileProblem(
                f"{uneven}, as a fit needs; resample, or pass {flag('select')} with the "
                "samples to take them as even"
            )
        judged = np.count_nonzero(np.isfinite(times)) > 2
        jitter = nearest_grid(times, np.arange(len(times))).jitter if judged else None
        return Recording(
            samples, None, (f"The samples are taken as even, though {uneven}.",), jitter
        )
    label, notes, jitter = label[0].upper() + label[1:], [], found.jitter
    if absent := found.length - len(times):
        filled = np.full(found.length, np.nan, np.result_type(samples, np.float32))
        filled[found.places] = samples
        samples = filled
        notes.append(f"{label} has gaps; absent samples are left out: {absent:,} of them.")
    if jitter:
        rounded = _rounded(times, jitter.largest * abs(found.step))
        notes.append(
            f"{label} is uneven: it strays up to {jitter.largest:.1%} of a step. "
            + ("Its rounding explains that; if it is jitter, it" if rounded else "That jitter")
            + f" is a phase error of up to {math.pi * jitter.largest:.2g} rad at half the sample "
            "rate, and less in proportion below."
        )
        jitter = None if rounded else jitter
    if found.step < 0 and is_time:
        samples = samples[::-1]
        notes.append("The rows ran backwards in time and were reversed.")
    return Recording(samples, sample_rate(found.step, unit), tuple(notes), jitter)
