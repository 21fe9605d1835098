"""Search one block of a signal, and fit one window of it."""

import math
from dataclasses import replace

import numpy as np

from ..calls.contour import fit_calls
from ..inputs.samples import as_planes, from_planes, standardised
from ..kernels import dispatch
from ..model.doubt import Doubt
from ..model.fringes import Box
from ..pulses.gated import fit_gated
from ..pulses.pieces import take_out
from ..pulses.stretches import Record, Stretch, sharpened
from ..pulses.whitening import find_clicks
from ..result.fit import Fit
from ..search.seeds import SignalSeed
from ..signals.front import measure_seeds
from ..signals.search import find_sweeps
from .blocks import Wanted, searchable
from .windows import SeedWindow, as_fit, measured, options_of

#: Most tones taken out of a window.
_MOST_TONES = 4
#: A hum leaks into a call that has less than this share of the energy.
_DROWNED = 0.02

_HUM = Doubt(
    "hum",
    "holds one frequency with no onset, so it may be a hum and not a call. Look at it in the plot.",
)


def search_block(wanted: Wanted, item: tuple[Box, np.ndarray]) -> list[SignalSeed]:
    """The seeds of one block's samples, in the indices of the whole."""
    box, (planes, used, _) = item[0], searchable(item[1])
    with dispatch.using(wanted.workers):
        seeds = find_sweeps(
            planes,
            used,
            wanted.false_alarm / wanted.blocks,
            size=wanted.size,
            rates=wanted.rates,
            band=wanted.band,
            with_tones=wanted.blocks == 1,
        )
    # A recording may have been cut from within one steady note.
    seeds = [seed for seed in seeds if not seed.is_tone] or [
        replace(seed, doubts=(*seed.doubts, _HUM)) for seed in seeds if seed.share > 1 / 2
    ]
    return [seed.moved(box.top, box.left) for seed in seeds]


def _without_clicks(values: np.ndarray) -> np.ndarray:
    clicks = find_clicks(standardised(as_planes(values), ~np.isnan(values)[None])[0][:, 0])
    return (
        np.where(np.isin(np.arange(len(values)), clicks), np.nan, values) if len(clicks) else values
    )


def _without_hum(values: np.ndarray, seeds: list[SignalSeed]) -> np.ndarray:
    """Less any steady tones that outweigh these pulses, and would draw their fits to them."""
    count, used = len(values), ~np.isnan(values)
    lines, unit = standardised(as_planes(values)[:, 0], used)
    record, before = Record(lines, used), from_planes(lines).copy()

    def gain_of(seed: SignalSeed) -> float:
        if seed.track is not None:
            return seed.share * float(np.linalg.norm(before[seed.box.slices[1]])) ** 2
        return abs(level[seed.box.slices[1]] @ np.exp(-1j * seed.phases())) ** 2 / seed.box.shape[1]

    for _ in range(_MOST_TONES):
        level = from_planes(lines)
        gain = sum(map(gain_of, seeds))
        size = 2 << count.bit_length()
        gains = np.abs(np.fft.fft(level, size)) ** 2 / count
        if gains.max() <= 2 * gain:
            break
        tone = Stretch(0, count, float(gains.argmax()) * math.tau / size, 0.0, 0.0)
        take_out(record, sharpened(record, tone), 0)
    hum = before - from_planes(lines)
    return values - hum * np.float64(unit) if hum.any() else values


def fit_window(wanted: Wanted, item: tuple[SeedWindow[SignalSeed], np.ndarray]) -> Fit:
    """The fit of a window's samples, in its own indices."""
    seeds, values, options = item[0].own_seeds, item[1], options_of(wanted)
    with dispatch.using(wanted.workers):
        findings = fit_gated(values, seeds[0], options) if len(seeds) == 1 else None
        are_calls, alone = all(seed.track is not None for seed in seeds), values
        if are_calls:
            is_drowned = max(seed.share for seed in seeds) < _DROWNED
            findings = fit_calls(
                alone := _without_hum(values, seeds) if is_drowned else values, seeds
            )
        if findings is None:
            alone = _without_clicks(alone)
            alone = alone if are_calls else _without_hum(alone, seeds)
            findings = measured(measure_seeds, alone, seeds, options)
    return as_fit(findings, values, wanted)
