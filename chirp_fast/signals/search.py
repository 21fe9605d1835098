"""Seeds for a signal: exact sweeps by de-chirping, other calls from a spectrogram.

The window search goes first. It gives way to that for calls where the record is not made of
exact sweeps, and then looks again, between the calls, for pulses below the noise.
"""

import math
from dataclasses import replace

import numpy as np

from ..calls.finder import find_calls
from ..calls.joining import runs_along
from ..inputs.options import magnitudes
from ..inputs.samples import from_planes, standardised
from ..model.band import Band, is_heard
from ..model.doubt import Doubt
from ..pulses.dechirp import LEFT_BEHIND, WindowSearch
from ..pulses.pieces import take_out
from ..pulses.stretches import Record, Stretch
from ..pulses.sweeps import seeds_of, straight_sweeps
from ..pulses.whitening import find_clicks, whitened
from ..pulses.windows import lengths_for
from ..search.seeds import SignalSeed
from ..statistics.noise import neighbour_correlation
from .echoes import with_doubts

#: By chance, a few faint sweeps do not pass for exact. This share of them does.
_NEARLY_ALL = 0.9
#: A track with this share of its energy in the fundamental has no harmonics.
_PURE = 0.99
#: Rests are frames of so many samples, among so many. They are white below this correlation.
_FRAME, _POLLED, _WHITE = 32, 1 << 16, 0.2
#: In clutter, no window is scanned that is longer than this share of the record.
_LONGEST_IN_CLUTTER = 1 / 12

_IN_TRAIN = Doubt(
    "train",
    "lies in a train of linear sweeps, so if its track is curved it may be two of them, with a "
    "small jump between. Look at it in the plot.",
)


def _has_white_rests(line: np.ndarray) -> bool:
    """Whether neighbouring samples hardly correlate in the quietest quarter of the time."""
    frames = line[: len(line) // _FRAME * _FRAME].reshape(-1, _FRAME)[:: len(line) // _POLLED + 1]
    quiet = frames[np.argsort(np.vecdot(frames, frames))[: len(frames) // 4 + 1]]
    return neighbour_correlation(quiet.reshape(1, 1, -1), (quiet.size,), quiet.size)[1] < _WHITE


def _is_harmonic(call: SignalSeed, sweep: SignalSeed, is_real: bool) -> bool:
    is_higher = is_real and call.peak_frequency > 1.5 * np.abs(sweep.frequency_range).mean()
    return is_higher and call.gain < sweep.gain and runs_along(call, sweep, is_real)


def _beside(call: SignalSeed, sweeps: list[SignalSeed], is_real: bool) -> list[SignalSeed]:
    """The call, unless it is only what subtracting these sweeps left, or a short one among them."""
    left, right = call.box.left - call.window, call.box.right + call.window
    near = [sweep for sweep in sweeps if sweep.box.left < right and left < sweep.box.right]
    if call.gain < (2 if call.band else LEFT_BEHIND) * sum(sweep.gain for sweep in near):
        return []
    if any(_is_harmonic(call, sweep, is_real) for sweep in near):
        return []
    if not any(sweep.room for sweep in near):
        return [call]
    if call.box.shape[1] < min(sweep.box.shape[1] for sweep in near) / 4:
        return []
    return [replace(call, doubts=(*call.doubts, _IN_TRAIN))]


def _continues(call: SignalSeed, sweep: SignalSeed, is_real: bool) -> bool:
    """Whether a call goes on from an end of a sweep, about as loud and at its frequency; or has the
    sweep for a harmonic."""
    if (
        len(call.harmonics) > 1
        and call.gain > LEFT_BEHIND * sweep.gain
        and runs_along(sweep, call, is_real)
    ):
        return True
    if 4 * call.gain * sweep.box.shape[1] < sweep.gain * call.box.shape[1]:
        return False
    times = np.array([sweep.box.left - call.window // 2, sweep.box.right + call.window // 2])
    onward = sweep.phase[2] + 2 * sweep.phase[3] * (times - sum(sweep.box[2:]) // 2)
    is_inside = (times > call.box.left) & (times < call.box.right)
    return (
        call.band is None and (is_inside & call.passes(times, onward, call.window, is_real)).any()
    )


def _calls_beside(
    sweeps: list[Stretch], record: Record, false_alarm: float, band: Band
) -> tuple[list[SignalSeed], list[Stretch]]:
    """The calls that are left once these sweeps have been subtracted; and the sweeps, but for those
    that prove to be straight pieces of the calls."""
    rest, seeds = Record(record.lines.copy(), record.used), seeds_of(sweeps, record)
    for sweep in sweeps:
        take_out(rest, sweep)
    calls = find_calls(from_planes(rest.lines), record.used, false_alarm, band)
    whole = [
        sweep
        for sweep, seed in zip(sorted(sweeps), seeds, strict=True)
        if not any(_continues(c, seed, not record.is_complex) for c in calls)
    ]
    if len(whole) < len(sweeps):
        return _calls_beside(whole, record, false_alarm, band)
    return [kept for call in calls for kept in _beside(call, seeds, not record.is_complex)], sweeps


def _is_click_in(calls: list[SignalSeed], sweep: Stretch, is_complex: bool) -> bool:
    """A click within a call passes for a chirp that folds."""
    folds = abs(sweep.rate) * sweep.length > math.pi / (2 - is_complex)
    return folds and any(call.box.left < sweep.middle < call.box.right for call in calls)


def _find(
    lines: np.ndarray,
    used: np.ndarray | None,
    false_alarm: float,
    size: int | None,
    rates: tuple[float, float] | None,
    band: Band,
    thorough: bool,
) -> list[SignalSeed]:
    """Seeds for a signal given as (1 or 2, samples). If `thorough`, no window is passed over."""
    lengths = lengths_for(lines.shape[1], size)
    lines, unit = standardised(lines, used)
    if unit == 0 or not lengths:
        return []
    clicks = find_clicks(lines)
    lines[:, clicks] = (lines[:, clicks - 1] + lines.take(clicks + 1, axis=1, mode="wrap")) / 2
    original = Record(lines, used)
    white, is_white = whitened(lines, None if used is None else used.copy())
    search = WindowSearch(Record(white.lines.copy(), white.used), false_alarm / 2, rates, thorough)
    for length in lengths:
        search.run(length)
    is_cluttered = search.is_cluttered
    sweeps = [] if is_cluttered else straight_sweeps(search.found, search.inexact)
    sweeps = [sweep for sweep in sweeps if not search.is_clutter(sweep)]
    is_explained = is_white and len(sweeps) >= _NEARLY_ALL * len(search.found) and search.is_quiet
    calls: list[SignalSeed] = []
    if not is_explained:
        calls, sweeps = _calls_beside(sweeps, original, false_alarm / 2, band)
    if any(not call.is_tone for call in calls) or is_cluttered:
        # A brief sound with no contour may prove to be a pulse.
        passing = [
            c for c in calls if not (c.is_tone or (c.band and c.box.shape[1] < 3 * c.window))
        ]
        for sweep in sweeps:
            take_out(white, sweep)
        sweeps = [sweep for sweep in sweeps if not _is_click_in(passing, sweep, white.is_complex)]
        search = WindowSearch(white, false_alarm / 2, rates, thorough)
        search.found += sweeps  # So that what they leave is known for that.
        search.set_aside([call.box for call in passing])
        for length in lengths:
            if not is_cluttered or length < _LONGEST_IN_CLUTTER * white.length:
                search.run(length)
    # In clutter, what is not an exact sweep is most often the ringing of a knock.
    is_strict = is_cluttered and not is_white
    sweeps += [
        stretch
        for stretch in search.found
        if stretch not in sweeps
        and not (is_strict and (stretch in search.inexact or not stretch.is_sweep))
        and not search.is_clutter(stretch)
    ]
    pulses = seeds_of(sweeps, original)
    calls = [call for call in calls if not call.band or _beside(call, pulses, len(lines) == 1)]
    if calls and (original.is_complex or _has_white_rests(original.lines[0])):
        calls = [replace(c, may_be_multipath=not c.band and c.harmonics[0] > _PURE) for c in calls]
    signed = float if original.is_complex else abs
    return [
        replace(seed, gain=seed.gain * unit * unit)
        for seed in with_doubts(calls + pulses)
        if (rates is None or rates[0] <= signed(seed.phase[3]) <= rates[1])
        and is_heard(seed.frequency_range, seed.harmonics, band, original.is_complex)
    ]


def find_sweeps(
    planes: np.ndarray,
    used: np.ndarray | None,
    false_alarm: float,
    *,
    size: int | None = None,
    rates: tuple[float, float] | None = None,
    band: Band = None,
    search: str = "auto",
    most: int | None = None,
    with_tones: bool = False,
) -> list[SignalSeed]:
    """A seed for each pulse or call that enters `band`, strongest first; at most `most` of them.

    `planes` is shaped (1 or 2, 1, samples), and may hold an offset, a drift and coloured noise.
    `used` is False at samples to leave out. `false_alarm` is the chance that noise alone gives any
    seed, and `size` a sweep's rough length. A steady tone has a seed only `with_tones`.
    """
    if used is not None and not used.any():
        return []
    line, bounds = (
        None if used is None else used.ravel(),
        rates if len(planes) == 2 else magnitudes(rates),
    )
    thorough = search == "exhaustive"
    seeds = _find(planes[:, 0], line, false_alarm, size, bounds, band, thorough)
    seeds = sorted((s for s in seeds if with_tones or not s.is_tone), key=lambda s: -s.gain)
    return [replace(seed, false_alarm=false_alarm) for seed in seeds[:most]]
