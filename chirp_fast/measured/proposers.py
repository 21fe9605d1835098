"""The searches that offer seeds to the loop. Each reads the residual, and decides nothing.

A proposer takes the data, from which the accepted patterns have been subtracted, and those
patterns. `proposers_for` lists them from the cheapest.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ..inputs.samples import from_planes, is_fragmented
from ..model.band import confined
from ..model.cells import edges
from ..model.frame import carrier
from ..model.fringes import Box
from ..search import Field, build_ladder, find_chirp
from ..search.binned import find_binned, unaliased
from ..search.local import find_seeds
from ..search.seeds import Seed
from ..search.tile_seeds import find_fringes
from ..statistics import detection
from .acceptance import least_gain
from .data import WorkingData
from .linearisation import Linearisation
from .residual import Residual

Proposer = Callable[[WorkingData, list[Linearisation]], list[Seed]]

#: Stretches of a signal among which the window of a chirp from the whole record is chosen.
_STRETCHES = 64
#: Levels of the ladder for a coloured residual: deeper scans only find its texture again.
_TEXTURE_LEVELS = 3
#: A plain chirp with this share of a call's gain is the safer start: a Hann taper leaves it 0.9.
_AS_GOOD = 0.85


def _window(planes: np.ndarray, phase: np.ndarray) -> Seed:
    """The run of stretches over which a signal's chirp explains most."""
    length = planes.shape[2]
    borders = edges(length, min(_STRETCHES, max(length // 16, 1)))
    products = from_planes(planes)[0] * carrier(-phase, (1, length))[0]
    totals = np.append(0, np.cumsum(np.add.reduceat(products, borders[:-1])))
    gains = np.abs(totals - totals[:, None]) ** 2 / np.maximum(borders - borders[:, None], 1)
    first, last = np.unravel_index(np.triu(gains).argmax(), gains.shape)
    box = Box(0, 1, int(borders[first]), int(borders[max(last, first + 1)]))
    gain = float(gains[first, last]) * (3 - len(planes))
    return Seed(box, unaliased(phase, 0, box.left + box.shape[1] // 2 - length // 2), gain)


def strongest_chirp(residual: Residual, search: str) -> tuple[Seed, bool]:
    """The global search's best chirp in a residual, and whether it is beyond white noise."""
    data = residual.data
    options, frame = data.options, data.frame
    ladder = build_ladder(frame.grid, frame.is_complex, frame.cross_term, search, options.rates)
    pairs = residual.count * len(residual.planes) / 2
    ratio = detection.threshold(frame, max(pairs, 1), options.false_alarm)
    field = Field(
        confined(residual.whitened, options.band), residual.rss, residual.count, frame.cross_term
    )
    levels = None if residual.is_white or options.search != "auto" else _TEXTURE_LEVELS
    finding = find_chirp(field, ladder[:levels], residual.rss * ratio / (1 + ratio))
    if data.is_signal:
        return _window(residual.whitened, finding.phase), finding.is_clear
    box = residual.model.box
    middle = (
        a + n // 2 - side // 2 for a, n, side in zip(box[::2], box.shape, frame.grid, strict=True)
    )
    phase, inside = unaliased(finding.phase, *middle), residual.used[box.slices]
    return Seed(box, phase, finding.gain, inside=inside), finding.is_clear


def _global_search(data: WorkingData, accepted: list[Linearisation]) -> list[Seed]:
    """Faint or aliased chirps that run through all of the data."""
    if any(state.model.is_tracked if data.is_signal else state.is_textured for state in accepted):
        return []
    residual = Residual(data, accepted)
    if not accepted and residual.reweighs():
        residual = Residual(data, accepted)
    if not residual.rss > 0:
        return []
    has_pulses = data.is_signal and any(state.model.is_proven for state in accepted)
    seed, is_clear = strongest_chirp(residual, "auto" if has_pulses else data.options.search)
    return [seed] * is_clear


def _local_search(data: WorkingData, accepted: list[Linearisation]) -> list[Seed]:
    """The ring bank for particles, or de-chirped windows for pulses."""
    if any(state.model.is_proven for state in accepted):  # It has offered them all.
        return []
    options, used = data.options, data.weights > 0
    return find_seeds(
        Residual(data, accepted).whitened if accepted and data.has_unequal_noise else data.values,
        None if used.all() else used,
        options.false_alarm,
        rates=options.rates,
        band=options.band,
        with_tones=True,
        search=options.search,
        most=2 * (options.n_components or options.max_components),
    )


def _fringes(data: WorkingData, accepted: list[Linearisation]) -> list[Seed]:
    """Visible fringes from the tile map, and few or sharp rings from binned copies."""
    least, rates = least_gain(accepted), data.options.rates
    seeds = find_fringes(data.values, data.weights > 0, least)
    if rates is not None:
        signs = (1,) if data.is_complex else (1, -1)
        seeds = [
            seed
            for seed in seeds
            if all(
                any(rates[0] <= s * rate <= rates[1] for s in signs) for rate in seed.phase[1:4:2]
            )
        ]
    return seeds + find_binned(data.values, data.weights, data.options, least)


def _sweeps(data: WorkingData, accepted: list[Linearisation], hint: Seed | None) -> list[Seed]:
    """Calls and pulses, and the stretch where the plain chirp `hint` holds."""
    seeds = [] if accepted else _local_search(data, accepted)
    # Sweeps that repeat have ghosts, and spectral lines, that run through them all.
    if accepted or not hint or any(seed.is_in_train for seed in seeds):
        return seeds
    hint = _window(Residual(data, accepted).whitened, hint.phase)
    # A ridge cannot follow a chirp that folds. But a chirp may touch a curved call in two places,
    # or run through several notes of one pitch.
    gains = [seed.gain for seed in seeds if seed.box.meet(hint.box)]
    is_part = sum(gains) > hint.gain / (_AS_GOOD if len(gains) == 1 else 1)
    return seeds + [replace(hint, gain=hint.gain / _AS_GOOD)] * (not is_part)


def proposers_for(data: WorkingData, hint: Seed | None) -> list[Proposer]:
    """Those that suit these data, from the cheapest. `hint` is the strongest plain chirp."""
    if data.is_signal:
        proposers: list[Proposer] = [partial(_sweeps, hint=hint), _global_search]
    else:
        proposers = [_fringes, _local_search, _global_search]
    if hint and is_fragmented(data.samples.weights):  # Windows and binning mislead there.
        proposers.insert(0, lambda data, accepted: [] if accepted else [hint])
    return proposers
