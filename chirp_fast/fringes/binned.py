"""Seeds for few or sharp rings: the global search on binned copies of an image.

Each copy loses its lighting to a morphological filter, which unlike a linear one leaves no ripple
at an aperture's edge, and is levelled, so that what is strongest does not decide the search.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..exact.search.finder import find_chirp
from ..exact.search.followup import Field
from ..exact.search.ladder import build_ladder
from ..inputs.options import Options
from ..inputs.samples import from_planes, sum_of_squares
from ..model.cells import binned_means
from ..model.frame import carrier, terms, unaliased
from ..model.fringes import Box
from ..model.regions import filled, holes_in
from .seeds import PatchSeed

#: Samples a side in each copy. The filter passes periods from 2.5 samples to about 1.5 of its
#: widths, so the copies overlap well. Finer fringes are many, and show in the tile map.
_SIDES = (56, 150)
#: Noise variances that the highest noise peak of a copy gains, with room to spare.
_CLEAR_GAIN = 75.0
_FILTER_WIDTH = 15
#: Levels of the search's ladder that are tried.
_LEVELS = 2
#: A seed's window is where its chirp agrees with the data at least this share as well as at best.
_AGREEMENT = 0.45
#: A seed needs so many cycles in its window; an edge has one.
_LEAST_CYCLES = 1.6


def _unlit(planes: np.ndarray, used: np.ndarray) -> np.ndarray:
    """The planes less the midway between their opening and their closing."""
    planes = filled(planes, used)
    size = (1, _FILTER_WIDTH, _FILTER_WIDTH)
    lighting = ndimage.grey_opening(planes, size) + ndimage.grey_closing(planes, size)
    return (planes - lighting / 2) * used


def _window(levelled: np.ndarray, wave: np.ndarray) -> np.ndarray:
    """Where the chirp agrees with the data: the best connected patch, and its busy holes."""
    products = from_planes(levelled) * wave.conj()
    total = products.sum()
    # Wide enough for the agreement to stand four standard errors above the noise.
    samples = 16 * sum_of_squares(levelled) * products.size / (abs(total) ** 2 + 1e-30)
    width = max(_FILTER_WIDTH - 4, min(int(math.sqrt(samples) / 2), max(wave.shape) // 2))
    agreement = ndimage.uniform_filter((products * total.conj()).real, width, mode="nearest")
    agreement = ndimage.uniform_filter(agreement, width // 2, mode="nearest")
    labels, _ = ndimage.label(agreement >= _AGREEMENT * agreement.max())
    best = np.bincount(labels.ravel(), np.maximum(agreement, 0).ravel())[1:]
    window = labels == (best.argmax() + 1 if len(best) else 0)
    # A hologram's centre strays from the chirp, but belongs to it; a quiet hole is an obstruction.
    holes, squares = holes_in(window), np.abs(products) ** 2
    is_busy = np.bincount(holes.ravel(), (squares - squares[window].mean() / 2).ravel()) > 0
    is_busy[0] = False
    return window | is_busy[holes]


def _cycles(products: np.ndarray, phases: np.ndarray) -> float:
    """The effective number of cycles that share the sum of these products."""
    turns = ((phases - phases.min()) / math.pi).astype(int)
    halves = np.bincount(turns, (products * np.exp(-1j * np.angle(products.sum()))).real)
    return float(halves.sum() ** 2 / (halves @ halves + 1e-300)) / 2


def _seed_of(unlit: np.ndarray, levelled: np.ndarray, phase: np.ndarray) -> PatchSeed | None:
    """The window and the gain of a chirp in a copy, in the copy's own indices."""
    height, width = unlit.shape[1:]
    inside = _window(levelled, carrier(phase, (height, width), np.complex64))
    rows, columns = np.nonzero(inside)
    box = Box(int(rows.min()), int(rows.max()) + 1, int(columns.min()), int(columns.max()) + 1)
    top, left = box.top + box.shape[0] // 2, box.left + box.shape[1] // 2
    phase = unaliased(phase, top - height // 2, left - width // 2)
    phases = terms(rows - top, columns - left) @ phase
    products = from_planes(unlit[:, rows, columns]) * np.exp(-1j * phases)
    if min(box.shape) < 6 or _cycles(products, phases) < _LEAST_CYCLES:
        return None
    gain = abs(products.sum()) ** 2 / len(rows) * (3 - len(unlit))
    return PatchSeed(box, phase, float(gain), inside=inside[box.slices])


def _enlarged(seed: PatchSeed, factor: int) -> PatchSeed:
    """A seed of a binned copy, in the indices of the image."""
    down, across = (
        (side * factor // 2 - (factor - 1) / 2) / factor - side // 2 for side in seed.box.shape
    )
    phase = unaliased(seed.phase, down, across) / terms(np.array(factor), np.array(factor))
    box = Box(*(factor * at for at in seed.box))
    return replace(seed, box=box, phase=phase, gain=seed.gain * factor**2)


def _seed_at(
    planes: np.ndarray, weights: np.ndarray, options: Options, factor: int, least: float
) -> PatchSeed | None:
    binned, used = binned_means(planes, weights, factor)
    count = int(used.sum())
    rates = options.rates and (options.rates[0] * factor**2, options.rates[1] * factor**2)
    if (
        count < 64
        or min(used.shape) < 8
        or (rates and min(map(abs, rates)) > 1 > 0 < rates[0] * rates[1])
    ):
        return None
    unlit = _unlit(binned, used).astype(np.float32)
    squares = ndimage.uniform_filter((unlit**2).sum(axis=0), _FILTER_WIDTH)
    levelled = unlit / np.sqrt(np.maximum(squares, squares.mean() / 4 + 1e-30))
    # Narrow bright rings stand on the filter's lighting, not about it, and so leave a mean.
    wide = (1, 2 * _FILTER_WIDTH - 1, 2 * _FILTER_WIDTH - 1)
    unlit, levelled = (
        (each - ndimage.uniform_filter(each, wide)) * used for each in (unlit, levelled)
    )
    energy = sum_of_squares(levelled)
    if not energy > 0 or sum_of_squares(unlit) * factor**2 < least:
        return None
    ladder = build_ladder(used.shape, len(planes) == 2, options.cross_term, "auto", rates)
    field = Field(levelled, energy, count, options.cross_term)
    clear = _CLEAR_GAIN * energy / (count + _CLEAR_GAIN)
    finding = find_chirp(field, ladder[:_LEVELS], clear, lambda _: True)
    seed = _seed_of(unlit, levelled, finding.phase) if finding.is_clear else None
    return seed and _enlarged(seed, factor)


def find_binned(
    planes: np.ndarray, weights: np.ndarray, options: Options, least: float = 0
) -> list[PatchSeed]:
    """The strongest chirp of each binned copy, where it is clear and may gain `least`."""
    factors = {
        round(max(min(math.sqrt(weights.size) / side, min(weights.shape) / 16), 1))
        for side in _SIDES
    }
    seeds = (_seed_at(planes, weights, options, factor, least) for factor in sorted(factors))
    return [seed for seed in seeds if seed]
