"""A part of the data with the seeds that belong to it, and its fit."""

import math
from typing import NamedTuple

import numpy as np

from ..fitting import fit_seeds
from ..inputs.options import check_options
from ..inputs.samples import as_planes, from_planes
from ..kernels import dispatch
from ..model.fringes import Box
from ..result.fit import Fit
from ..search.local.pieces import take_out
from ..search.local.stretches import Record, Stretch, sharpened
from ..search.local.whitening import find_clicks, standardised
from ..search.seeds import Seed
from .blocks import Wanted
from .gated import fit_gated

#: Most tones taken out of a window, and the bins about frequency 0 that its background takes up.
_MOST_TONES = 4


class Window(NamedTuple):
    """All three are in the indices of the whole."""

    box: Box
    seeds: list[Seed]
    neighbours: list[Seed]
    """Particles whose rings reach into the window, and that are fitted in their own."""


def _without_clicks(values: np.ndarray) -> np.ndarray:
    clicks = find_clicks(standardised(as_planes(values), ~np.isnan(values)[None])[0][:, 0])
    return (
        np.where(np.isin(np.arange(len(values)), clicks), np.nan, values) if len(clicks) else values
    )


def _without_hum(values: np.ndarray, seeds: list[Seed]) -> np.ndarray:
    """Less any steady tones that outweigh these pulses, and would draw their fits to them."""
    count, used = len(values), ~np.isnan(values)
    lines, unit = standardised(as_planes(values)[:, 0], used)
    record, before = Record(lines, used), from_planes(lines).copy()
    for _ in range(_MOST_TONES):
        level = from_planes(lines)
        gain = sum(
            abs(level[s.box.slices[1]] @ np.exp(-1j * s.phases())) ** 2 / s.box.shape[1]
            for s in seeds
        )
        size = 2 << count.bit_length()
        gains = np.abs(np.fft.fft(level, size)) ** 2 / count
        if gains.max() <= 2 * gain:
            break
        tone = Stretch(0, count, float(gains.argmax()) * math.tau / size, 0.0, 0.0)
        take_out(record, sharpened(record, tone), 0)
    hum = before - from_planes(lines)
    return values - hum * np.float64(unit) if hum.any() else values


def fit_window(wanted: Wanted, item: tuple[Window, np.ndarray]) -> Fit:
    """The fit of a window's samples, in its own indices."""
    (box, seeds, neighbours), values = item
    seeds = [seed.moved(-box.top, -box.left) for seed in sorted(seeds, key=lambda s: -s.gain)]
    if values.ndim == 1 and len(seeds) == 1:
        options = check_options(rates=wanted.rates, workers=wanted.workers)
        with dispatch.using(wanted.workers):
            if gated := fit_gated(values, seeds[0], options):
                return gated
    alone = values
    if values.ndim == 1:
        alone = _without_clicks(values)
        if any(seed.track is None for seed in seeds):
            alone = _without_hum(alone, seeds)
    for neighbour in neighbours:
        alone = alone - neighbour.rings_on(box)
    fitted = fit_seeds(alone, seeds, rates=wanted.rates, workers=wanted.workers)
    return fitted if alone is values else fitted.with_data(values)
