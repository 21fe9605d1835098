"""Find the particles of an image: rings about a centre, which fade outward.

The bank proposes centres. The strongest is sharpened, checked for being round, and subtracted, so
that its side lobes are gone before their turn comes.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..inputs.options import magnitudes
from ..inputs.samples import as_planes, standardised
from ..kernels.sectors import OCTANTS, octant_sums
from ..model.fringes import Box
from .bank import FADE, RATE_STEP, Peak, find_ring_peaks, rates_for
from .seeds import PROFILE_STEP, RingSeed, circles

#: Runs of the bank. Strong particles raise its noise levels, so each run can show fainter ones.
_RUNS = 4
#: They raise those of filters up to so many times their own rate; by under the second share, they
#: hide nothing.
_SPREAD, _HIDING = 3.0, 0.05
#: Real rings are not quite round, and subtracting them leaves peaks of up to this share.
_LEFT_BEHIND = 0.01
#: A peak between the bank's points and rates keeps at least this share of its gain.
_SAMPLED = 0.6
#: A peak that has lost this share of its gain to the subtraction of others was their side lobe.
_LOST = 0.5
#: The filter is applied, and rings are followed, out to these multiples of the fading phase.
_FILTER_REACH = 2.5
_RING_REACH = 6.0
#: Rings are round if their mean over eight sectors holds this share of the sectors' power. An
#: edge or a straight fringe reaches a quarter, and noise at the threshold about three quarters.
_ROUND = 0.6
#: A seed's box holds this share of the energy of its rings.
_HELD = 0.98
#: Noise is taken to be at least this share of the image's power, as it is in 8 bits.
_LEAST_NOISE = 1e-5
#: A spectral line has so many times the geometric mean power of the square of so many bins around
#: it. Up to so many cycles across the image are lighting.
_LINE, _AROUND, _LIGHTING_BINS = 50.0, 11, 2
#: Lines are taken out once they hold this share of the power.
_LINE_SHARE = 0.05
#: Where only the strongest are wanted, so many peaks in a row that are not rings end a run.
_PATIENCE = 64


class _Patch(NamedTuple):
    """A view of the residual about a peak, and the offsets of its rows and columns from it."""

    values: np.ndarray
    used: np.ndarray | None
    down: np.ndarray
    along: np.ndarray


def _box(peak: Peak, radius: float, shape: tuple[int, ...]) -> Box:
    row, column, radius = round(peak.row), round(peak.column), math.ceil(radius)
    top, left = max(row - radius, 0), max(column - radius, 0)
    return Box(top, min(row + radius + 1, shape[0]), left, min(column + radius + 1, shape[1]))


def _radius(peak: Peak, reach: float) -> float:
    """Where the phase is `reach` times the fading phase, or else where the rings alias."""
    return min(math.sqrt(reach * FADE / abs(peak.rate)), math.pi / 2 / abs(peak.rate))


def _patch(image: np.ndarray, used: np.ndarray | None, peak: Peak, reach: float) -> _Patch:
    box = _box(peak, _radius(peak, reach), image.shape)
    rows, columns = box.indices
    seen = None if used is None else used[box.slices]
    return _Patch(image[box.slices], seen, rows - peak.row, columns - peak.column)


def _factors(offsets: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """One axis's factors of the bank's filter, shaped (2, ...): the rings, and the same blurred.

    The filter is the product of the first factors less that of the second, and has energy 1.
    """
    signs, sizes = np.sign(rates), np.abs(rates)
    decay = 1 / FADE + 1j * signs
    height = 0.25 * np.log(2 * sizes / (math.pi * FADE))
    slopes = np.array([-decay, -decay / (1 + decay)], np.complex64)
    logs = np.array([height, height - np.log(1 + decay) / 2], np.complex64)
    exponents = logs + slopes * (sizes * offsets**2).astype(np.float32)
    # NumPy vectorises these three, but not the complex exponential.
    angles, sizes = exponents.imag.copy(), np.exp(exponents.real.copy())
    exponents.real, exponents.imag = sizes * np.cos(angles), sizes * np.sin(angles)
    return exponents


def _gains(patch: _Patch, rates: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """The filter's gain for each rate, shift down and shift along."""
    down, along = (
        _factors(offsets - shifts[:, None], rates[:, None, None]) for offsets in patch[2:]
    )
    flat = down.reshape(-1, len(patch.down))
    if np.iscomplexobj(patch.values):
        rows = flat @ patch.values
    else:  # A real product is four times quicker.
        rows = (patch.values.T @ flat.T.copy().view(np.float32)).view(np.complex64).T
    sums = rows.reshape(*down.shape[:3], -1) @ along.swapaxes(2, 3)
    return np.abs(sums[0] - sums[1]).astype(float) ** 2


def _sharpened(image: np.ndarray, peak: Peak, least: float) -> Peak:
    """At the top of its hill: parabolas through three points of each parameter, closing in.

    Once near the top, it gives up if twice the rise that they predict falls short of `least`.
    """
    three = np.array([-1.0, 0.0, 1.0])
    # A quarter of a period of the rings at the fading radius, and the bank's own step.
    shift, ratio = math.pi / 4 / math.sqrt(FADE * abs(peak.rate)), RATE_STEP
    for turn in range(5):
        patch = _patch(image, None, peak, _FILTER_REACH)
        gains = _gains(patch, peak.rate * ratio**three, shift * three)
        moves, rise = [], 0.0
        for before, top, after in (gains[:, 1, 1], gains[1, :, 1], gains[1, 1, :]):
            bend = max(2 * top - before - after, abs(after - before) / 2, 1e-300)
            moves.append((after - before) / (2 * bend))
            rise += moves[-1] * (after - before) / 4
        row = min(max(peak.row + moves[1] * shift, 0), image.shape[0] - 1)
        column = min(max(peak.column + moves[2] * shift, 0), image.shape[1] - 1)
        peak = Peak(gains.max(), row, column, peak.rate * ratio ** moves[0], peak.level)
        if max(map(abs, moves)) < 0.05 or (turn and peak.gain + 2 * rise < least):
            break
        shift, ratio = shift * 0.6, ratio**0.6
    return peak


def _roundness(patch: _Patch, rate: float) -> float:
    """The share of the filter's output, taken by sectors, that all directions have in common."""
    stride = max(int(0.25 / math.sqrt(FADE * abs(rate))), 1)  # Eight samples a ring are plenty.
    rows, columns, values = patch.down[::stride], patch.along[::stride], patch.values
    planes = as_planes(values[::stride, ::stride])
    used = np.ones(planes.shape[1:], bool) if patch.used is None else patch.used[::stride, ::stride]
    down, along = (_factors(each, np.array([rate])) for each in (rows, columns))
    sums, shares = octant_sums(planes, used, (rows, columns), (down, along))
    present = shares > shares.max() / 10
    if present.sum() < OCTANTS / 2:
        return 0.0
    power = (np.abs(sums[present]) ** 2 / shares[present]).sum()
    return float(abs(sums[present].sum()) ** 2 / shares[present].sum() / (power + 1e-300))


def _take_out(patch: _Patch, limit: float) -> tuple[np.ndarray, float, float]:
    """Subtract the mean of each circle out to `limit`. Returns those, their energy and radius."""
    last = int(limit / PROFILE_STEP)
    places = circles(patch.down, patch.along, last)
    flat, values = places.ravel(), patch.values.ravel()
    counts = np.bincount(flat, None if patch.used is None else patch.used.ravel(), last + 1)
    profile = np.bincount(flat, values.real, last + 1) / np.maximum(counts, 1)
    if np.iscomplexobj(values):
        profile = profile + 1j * np.bincount(flat, values.imag, last + 1) / np.maximum(counts, 1)
    outer = slice(last // 2, None)  # Its mean is the lighting, which stays.
    profile -= profile[outer] @ counts[outer] / max(counts[outer].sum(), 1)
    profile[last] = 0
    rings = profile.astype(values.dtype)[places]
    patch.values[...] -= rings if patch.used is None else rings * patch.used
    energies = np.abs(profile) ** 2 * counts
    held = np.cumsum(energies - np.median(energies[-(last // 4) :]) / math.log(2))
    radius = (int(np.argmax(held >= _HELD * held.max())) + 1) * PROFILE_STEP
    return profile, float(held.max()), radius


def _without_slopes(planes: np.ndarray, used: np.ndarray | None) -> np.ndarray:
    """As one array, less the plane that would make steps where the bank wraps it round."""
    image = planes[0] + 1j * planes[1] if len(planes) == 2 else planes[0]
    for lines in (image, image.T):
        ramp = np.linspace(-1, 1, len(lines), dtype=np.float32)
        lines -= (ramp * (ramp @ lines.mean(axis=1)) / (ramp @ ramp))[:, None]
    return image if used is None else image * used


def _without_lines(image: np.ndarray) -> tuple[np.ndarray, float]:
    """Less any strong spectral lines, and their variance: a grid's squares pass for rings."""
    import scipy.fft

    spectrum = scipy.fft.fft2(image, norm="ortho")
    powers = np.abs(spectrum) ** 2 + np.float32(1e-30)
    floors = np.exp(ndimage.uniform_filter(np.log(powers), _AROUND, mode="wrap"))
    down, across = (np.abs(np.fft.fftfreq(side, 1 / side)) > _LIGHTING_BINS for side in image.shape)
    is_fast = down[:, None] | across
    if (lines := powers[is_fast & (powers > _LINE * floors)].sum()) <= _LINE_SHARE * powers[
        is_fast
    ].sum():
        return image, 0.0
    flat = scipy.fft.ifft2(spectrum * np.sqrt(np.minimum(floors / powers, 1)), norm="ortho")
    return flat if np.iscomplexobj(image) else flat.real.copy(), float(lines) / image.size


def _needed(peak: Peak, area: int, filters: int, false_alarm: float) -> float:
    """The gain over the noise level that noise reaches with this chance, anywhere in the bank."""
    cells = area * FADE * abs(peak.rate) / math.pi
    tail = math.log(max(cells, 1) * filters / false_alarm)
    tail += 1.5 * math.log(tail)  # Peaks in three dimensions grow in number with their height.
    pairs = max(cells / 2, 1)  # The level is the median of about twice so many powers.
    return pairs * math.expm1(min(tail / pairs, 50))


def _seed(
    peak: Peak, radius: float, energy: float, shape: tuple[int, ...], profile: np.ndarray
) -> RingSeed:
    box = _box(peak, max(radius, _radius(peak, 1)), shape)
    down = box.top + box.shape[0] // 2 - peak.row
    along = box.left + box.shape[1] // 2 - peak.column
    return RingSeed(box, peak.rate * np.array([2 * down, 1, 2 * along, 1, 0]), energy, profile)


def _find(
    planes: np.ndarray,
    used: np.ndarray | None,
    false_alarm: float,
    size: int | None,
    bounds: tuple[float, float] | None,
    most: int | None,
) -> list[RingSeed]:
    planes, unit = standardised(planes, used)
    image, lines = _without_lines(_without_slopes(planes, used))
    rates = rates_for(image.shape, size, bounds)
    if len(planes) == 2:
        rates = np.concatenate([-rates, rates])
        rates = rates if bounds is None else rates[(rates >= bounds[0]) & (rates <= bounds[1])]
    if unit == 0 or len(rates) == 0:
        return []
    # Spectral lines leave ripples behind, so they still count as noise.
    least = max(_LEAST_NOISE * float(np.mean(planes**2)), lines)

    def needed(peak: Peak) -> float:
        return _needed(peak, image.size, len(rates), false_alarm)

    bar = {rate: _SAMPLED * needed(Peak(0, 0, 0, rate, 0)) for rate in rates.tolist()}
    seeds: list[RingSeed] = []
    found: list[Peak] = []
    for _ in range(_RUNS):
        fastest, failures = 0.0, 0
        for peak in find_ring_peaks(image, used, bar, least):
            if any(_belongs_to(peak, other) for other in found):
                continue
            patch = _patch(image, used, peak, _FILTER_REACH)
            if _gains(patch, np.array([peak.rate]), np.zeros(1)).item() < _LOST * peak.gain:
                continue
            if most and (failures := failures + 1) > _PATIENCE:
                break
            if _roundness(patch, peak.rate) < _SAMPLED * _ROUND:
                continue
            peak = _sharpened(image, peak, needed(peak) * peak.level)
            if peak.gain < needed(peak) * peak.level:
                continue
            if _roundness(_patch(image, used, peak, _FILTER_REACH), peak.rate) < _ROUND:
                continue
            patch = _patch(image, used, peak, _RING_REACH)
            profile, energy, radius = _take_out(patch, _radius(peak, _RING_REACH))
            found.append(peak)
            failures = 0
            # Spread over the image, in the band of its filter, would it have raised the level?
            if energy * math.pi > _HIDING * peak.level * image.size * FADE * abs(peak.rate):
                fastest = max(fastest, _SPREAD * abs(peak.rate))
            seeds.append(_seed(peak, radius, energy * unit * unit, image.shape, profile * unit))
            if len(seeds) == most:
                return seeds
        if not (bar := {rate: height for rate, height in bar.items() if abs(rate) < fastest}):
            break
    return seeds


def _belongs_to(peak: Peak, other: Peak) -> bool:
    """Whether a peak lies in the central spot of other rings, or is faint and among them."""
    phase = abs(other.rate) * math.dist(peak[1:3], other[1:3]) ** 2
    return phase < (_RING_REACH * FADE if peak.gain < _LEFT_BEHIND * other.gain else 1)


def find_rings(
    planes: np.ndarray,
    used: np.ndarray | None,
    false_alarm: float,
    *,
    size: int | None = None,
    rates: tuple[float, float] | None = None,
    most: int | None = None,
) -> list[RingSeed]:
    """A seed for each particle, strongest first, from the bank's highest peaks; at most `most`.

    `planes` is shaped (1 or 2, rows, columns), and may hold an offset, slow lighting and coloured
    noise. `used` is False at samples to leave out. `false_alarm` is the chance that noise alone
    gives any seed, and `size` a particle's rough extent in samples.
    """
    if used is not None and not used.any():
        return []
    bounds = rates if len(planes) == 2 else magnitudes(rates)
    return sorted(_find(planes, used, false_alarm, size, bounds, most), key=lambda seed: -seed.gain)
