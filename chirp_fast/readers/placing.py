"""Put a signal on the even grid of the times that were stored beside it."""

import math

import numpy as np

from ..inputs.timing import EXACT, Spacing, as_times, nearest_grid, sample_rate, spacing
from .gaps import Break, with_gaps
from .options import FileProblem, flag
from .record import Record, held

#: The decimal digits that a double holds.
_DIGITS = 15
#: The error of a rounded time, in units of its last digit: a half, and some for the grid's own.
_ROUNDING = 0.6
#: So many gaps fall at even intervals by rounding, and hardly by chance.
_REGULAR_GAPS = 8


@np.errstate(all="ignore")
def _last_digits(times: np.ndarray) -> np.ndarray:
    """The unit of each time's last digit, if all have so many decimals or significant digits."""
    steps = np.abs(np.diff(times))
    if not steps.any():
        return np.zeros(len(times))
    units = 10.0 ** (math.ceil(math.log10(steps[steps > 0].min())) - np.arange(_DIGITS))

    def error(unit: np.ndarray) -> float:
        return np.abs(times - unit * np.rint(times / unit)).max()

    fixed = next((unit for unit in units if error(unit) < EXACT * unit), units[-1])
    decades = 10.0 ** np.floor(np.log10(np.maximum(np.abs(times), fixed)))
    floating = (np.maximum(decades / 10**digits, fixed) for digits in range(_DIGITS))
    return next((unit for unit in floating if error(unit) < fixed / 2), np.zeros(len(times)))


def _rounded(times: np.ndarray, places: np.ndarray, step: float) -> bool:
    """Whether `times` may be those of an even grid, written with too few digits."""
    known = np.isfinite(times)
    times = times[known].real
    offsets, slack = times - step * places[known], _ROUNDING * _last_digits(times)
    return len(times) > 2 and bool((offsets - slack).max() <= (offsets + slack).min())


def _hidden_rate(
    times: np.ndarray, found: Spacing | None, unit: float | None, stated: float | None
) -> float | None:
    """The rate of even times that rounding has made repeat, or skip as if at gaps."""
    rows = np.arange(len(times))
    if stated:
        step = (unit or 1.0) / stated
        agrees = found and found.deviation.largest <= EXACT and abs(found.step / step - 1) < EXACT
        return stated if not agrees and _rounded(times, rows, step) else None
    if found and unit and np.count_nonzero(np.diff(found.places) > 1) >= _REGULAR_GAPS:
        step = nearest_grid(times, rows).step
        return sample_rate(step, unit) if step > 0 and _rounded(times, rows, step) else None
    return None


def on_axis(
    samples: np.ndarray,
    times: np.ndarray,
    label: str,
    unit: float | None,
    *,
    is_time: bool,
    insist: bool,
    stated_rate: float | None = None,
) -> Record:
    """Gaps become NaN. Uneven times are passed on; with `insist`, they may also be ignored.

    `label` names the times in messages, and `unit` of them make a second.
    """
    found, title = spacing(times), label[0].upper() + label[1:]
    if rate := _hidden_rate(times, found, unit, stated_rate):
        rounded = f"{title} is uneven, but rounding explains that; no samples were taken as absent."
        return held(samples, rate, (rounded,))
    if found is None:
        judged = insist and np.count_nonzero(np.isfinite(times)) > 2
        jitter = nearest_grid(times, np.arange(len(times))).jitter if judged else None
        if not stated_rate:
            note = f"{title} is not evenly spaced, so fit takes each sample at its own time"
            back = np.count_nonzero(np.diff(times.real) <= 0)
            note += f"; {back} of the times repeat or run back" * bool(back)
            return held(samples, None, (f"{note}.",), jitter, as_times(times.real, unit))
        uneven = f"{label} is not evenly spaced, yet the file's settings state a sample rate"
        if not insist:
            raise FileProblem(
                f"{uneven}; pass {flag('select')} with the samples to take them as even"
            )
        return held(samples, None, (f"The samples are taken as even, though {uneven}.",), jitter)
    jumps = np.diff(found.places) - 1
    breaks = [Break(at + 1, jumps[at]) for at in np.flatnonzero(jumps).tolist()]
    filled = with_gaps(held(samples), breaks, label)
    samples, notes, jitter = filled[:], list(filled.notes), found.jitter
    if jitter:
        is_rounded = _rounded(times, found.places, found.step)
        notes.append(
            f"{title} is uneven: it strays up to {jitter.largest:.1%} of a step. "
            + ("Its rounding explains that; if it is jitter, it" if is_rounded else "That jitter")
            + f" is a phase error of up to {math.pi * jitter.largest:.2g} rad at half the sample "
            "rate, and less in proportion below."
        )
        jitter = None if is_rounded else jitter
    if found.step < 0 and is_time:
        samples = samples[::-1]
        notes.append("The rows ran backwards in time and were reversed.")
    return held(samples, sample_rate(found.step, unit), tuple(notes), jitter)
