"""The rows of signals at uneven times."""

from collections.abc import Callable
from functools import partial

from benchmarks import uneven_times

from . import judges
from .answers import Found, fit
from .cases import Case, Kind


def _chirps(found: Found, chirps: list, is_due: bool) -> judges.Marks:
    """The true count, each within its errors; or, where that `is_due`, with an alias doubt."""
    (result,) = found.fits
    if len(result.patterns) != len(chirps):
        return judges.marks(False, found.is_doubted)
    is_right = True
    for _, frequency, rate in chirps:
        pattern = min(result.patterns, key=lambda p: abs(p.sweep.onset_frequency - frequency))
        sweep = pattern.sweep
        misses = sweep.onset_frequency - frequency, sweep.rate - rate
        errors = sweep.onset_frequency_stderr, sweep.rate_stderr
        is_excused = is_due and any(doubt.code == "alias" for doubt in pattern.doubts)
        is_right &= is_excused or judges.is_covered(misses, errors)
    return judges.marks(is_right, found.is_doubted, is_due=is_due)


def _row(name: str, scene: Callable, draws: int, is_due: bool = False, **options: object) -> Kind:
    def case(rng: object) -> Case:
        y, times, chirps = scene(rng)
        return Case(y, _chirps, chirps, is_due).using(times=times, **options)

    return Kind("uneven", name, fit, case, draws)


KINDS = [
    _row("variable_star", uneven_times.variable_star, 40, band=(1, 10)),
    _row("star_with_no_band", uneven_times.variable_star, 10),
    _row("star_at_one_hour", partial(uneven_times.variable_star, hours=2), 20, True, band=(1, 10)),
    _row("three_modes", uneven_times.three_modes, 10, band=(1, 4)),
    _row("star_that_wanders", uneven_times.star_that_wanders, 10, band=(1, 4)),
    _row("dropped_samples", uneven_times.dropped_samples, 20),
    _row("swept_source", uneven_times.swept_source, 10),
    _row("nightly_noise", uneven_times.nightly_noise, 60, band=(1, 4)),
    _row("nightly_red_noise", partial(uneven_times.nightly_noise, wander=3), 20, band=(0, 2)),
]
