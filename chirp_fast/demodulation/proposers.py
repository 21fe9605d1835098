"""Starting values for the carrier, the cheapest first."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..exact.plain import Plain
from ..exact.search import build_ladder
from ..inputs.options import check_options
from ..inputs.samples import prepare
from ..kernels import dispatch
from ..result.assembly import build_fit
from ..result.pattern import Pattern
from ..result.phases import probes
from ..search.tiles import Peaks
from .filtering import CUTOFF_SHARE, ROLL_OFF, clearance
from .grids import points, thinned, wrapped
from .inputs import Exposure

#: A spectral peak needs no tile map if its band holds this share of the power, weighted by
#: frequency against the lighting. Rings and a second carrier of like strength leave it under half.
_DOMINANT = 0.7
#: Fringes are closed if this share of them runs against their mean frequency. Less is an object.
_CLOSED_SHARE = 0.1
#: Open fringes beside stronger closed ones are a carrier only if they have this share of their
#: energy; arcs that break off rings, and the faint fringes of a cover glass, have less.
_OPEN_SHARE = 0.25
#: A spectral peak with this share of the power, and so many periods, may be a second carrier.
_RIVAL_SHARE, _RIVAL_PERIODS = 0.15, 8
#: A real signal whose frequency comes so near to π folds there: two bins of the smaller tiles.
_FOLD = 2 * math.tau / 48
#: Places that stand for a region: ten for each term of the highest degree.
MOST_PLACES = 1000


class Proposal(NamedTuple):
    """Unwrapped phases of a possible carrier at some (row, column) places."""

    places: np.ndarray
    phases: np.ndarray
    lines: tuple[np.ndarray, ...] = ()
    """The frequencies of the spectrum's strong peaks, this one's perhaps among them."""
    is_tiled: bool = False
    """Whether it comes from the tile map, which then costs nothing more."""
    is_guess: bool = False
    """Whether no test has shown that anything is there."""


def closed_fringes(name: str) -> ValueError:
    """The error for an argument whose fringes are closed."""
    return ValueError(
        f"{name} has no carrier: its fringes are closed or too few, or are coarse noise, so that "
        "their frequency passes through zero. Use fit, which finds the phase of closed fringes"
    )


def is_near(frequencies: np.ndarray, rough: np.ndarray, is_complex: bool) -> np.ndarray:
    """Whether each frequency, or in real data its mirror, lies within half of `rough` from it."""
    signs = (1,) if is_complex else (1, -1)
    gaps = [np.linalg.norm(wrapped(sign * frequencies - rough), axis=-1) for sign in signs]
    return np.min(gaps, axis=0) < np.hypot(*rough) / 2


def _spectral_peak(frame: Exposure, rough: np.ndarray | None) -> Proposal:
    """The plane wave at the centroid of the highest peak; a guess unless it is dominant."""
    import scipy.fft

    shape = frame.values.shape
    transform = scipy.fft.fft2 if frame.is_complex else scipy.fft.rfft2
    lengths = [scipy.fft.next_fast_len(side, real=True) for side in shape]
    spectrum = transform(frame.values - frame.values.mean(), lengths, workers=dispatch.threads())
    down, across = (math.tau * np.fft.fftfreq(n).astype(np.float32) for n in lengths)
    down, across = down[:, None], across[: spectrum.shape[1]]
    power = np.square(np.abs(spectrum)) * np.sqrt(down**2 + across**2)
    signs = (1,) if frame.is_complex else (1, -1)

    def about(centre: np.ndarray, radius: float) -> Iterator[tuple[Any, ...]]:
        """For each half plane: the bins about `centre`, their power within `radius`, offsets."""
        for sign in signs:
            rows, columns = (
                wrapped(sign * down[:, 0] - centre[0]),
                wrapped(sign * across - centre[1]),
            )
            index = np.ix_(np.abs(rows) <= radius, np.abs(columns) <= radius)
            rows, columns = rows[index[0]], columns[index[1]]
            yield index, power[index] * (rows**2 + columns**2 <= radius**2), rows, columns

    def highest() -> np.ndarray:
        row, column = np.unravel_index(power.argmax(), power.shape)
        return np.array([down[row, 0], across[column]], float)

    if rough is None:
        peak = highest()
    else:
        found = [
            (part.max(), rough + np.array([rows[row, 0], columns[0, column]]))
            for _, part, rows, columns in about(rough, math.hypot(*rough) / 2)
            if part.size
            for row, column in [np.unravel_index(part.argmax(), part.shape)]
        ]
        peak = max(found, key=lambda each: each[0], default=(0, rough))[1]
    total = power.sum(dtype=float) or 1

    def take_band(peak: np.ndarray) -> tuple[np.ndarray, float]:
        """The centroid of the band about `peak` and its share, which then leave `power`."""
        radius = (1 - ROLL_OFF) * CUTOFF_SHARE * clearance(peak, frame.is_complex)
        sums = np.zeros(3)
        for index, part, rows, columns in about(peak, radius):
            sums += part.sum(), (part * rows).sum(), (part * columns).sum()
            power[index] -= part
        return peak + sums[1:] / (sums[0] or 1), sums[0] / total

    frequency, share = take_band(peak)
    peaks = [] if rough is not None or shape[0] == 1 else [(frequency, share), take_band(highest())]
    lines = tuple(
        line
        for line, part in peaks
        if part > _RIVAL_SHARE and np.abs(line * shape).max() > math.tau * _RIVAL_PERIODS
    )
    places = np.array([(row, column) for row in (0, 0.5, 1) for column in (0, 0.5, 1)])
    places *= np.subtract(shape, 1)
    return Proposal(places, places @ frequency, lines, is_guess=share < _DOMINANT)


def energy_of(peaks: Peaks, ndim: int) -> float:
    """The energy of these tiles' fringes, on the pyramid level that holds most of it."""
    energies = peaks.steps.astype(float) ** ndim * peaks.amplitudes**2
    return float(np.bincount(peaks.steps, energies, 1).max())


def _is_closed(region: Peaks) -> bool:
    """Whether over `_CLOSED_SHARE` of the tiles' frequencies oppose their mean direction."""
    directions = region.frequencies / np.hypot(*region.frequencies.T)[:, None]
    return bool(np.mean(directions @ directions.mean(axis=0) < 0) > _CLOSED_SHARE)


def unfolded(frame: Exposure, region: Peaks) -> Peaks:
    """In a real signal, the longest stretch of `region` whose frequency keeps clear of π."""
    if frame.is_complex or len(frame.shape) > 1:
        return region
    region = region.take(np.argsort(region.places[:, 1]))
    is_clear = np.abs(region.frequencies[:, 1]) < math.pi - _FOLD
    if is_clear.mean() < 0.5:
        return region
    stretches = np.cumsum(~is_clear)
    return region.take(is_clear & (stretches == np.bincount(stretches[is_clear]).argmax()))


def _from_tiles(frame: Exposure, rough: np.ndarray | None) -> Proposal | None:
    """The region of open fringes with the most energy, weighted by frequency."""
    ndim, is_real = len(frame.shape), not frame.is_complex
    closed, found = 0.0, []
    for region in frame.regions:
        if rough is not None and is_near(region.frequencies, rough, not is_real).mean() < 0.5:
            continue
        if is_real and _is_closed(region):
            closed = max(closed, energy_of(region, ndim))
        else:
            found.append((energy_of(region, ndim), region))
    found = [(energy, region) for energy, region in found if energy > _OPEN_SHARE * closed]
    if not found:
        if closed:
            raise closed_fringes(frame.name)
        return None
    best = max(found, key=lambda each: each[0] * np.hypot(*each[1].frequencies.T).mean())[1]
    best = unfolded(frame, best)
    best = best.take(np.arange(0, len(best.phases), len(best.phases) // MOST_PLACES + 1))
    return Proposal(best.places, best.phases, is_tiled=True)


def from_pattern(pattern: Pattern) -> Proposal:
    """Propose a pattern's phase, where it has at least a tenth of its greatest power."""
    rows, columns, weights = probes(pattern._fringes)
    is_strong = weights >= weights.max() / 10
    down, across = thinned(is_strong, MOST_PLACES)
    grid, is_strong = (rows[down], columns[across]), is_strong[down, across]
    return Proposal(points(grid, is_strong), pattern._fringes.phase(*grid)[is_strong])


def _from_search(frame: Exposure, rough: np.ndarray | None) -> Proposal | None:
    """The strongest plain chirp, for carriers that are too faint for a tile."""
    values, options = frame.values.reshape(frame.shape), check_options(max_components=1)
    mask = None if frame.missing is None else frame.missing.reshape(frame.shape)
    samples = prepare(values, mask, center=True)[0]
    ladder = build_ladder(samples.grid, samples.is_complex, False, options.search)
    plain = Plain.grow(samples, options, ladder, gives_up=False)
    result = build_fit(plain.findings(), plain.model.problem.frame, options, None)
    for pattern in result.patterns:
        middle = pattern.frequency.reshape(values.ndim, -1).mean(axis=1)
        frequency = np.append(np.zeros(2 - values.ndim), middle)
        if rough is None or is_near(frequency, rough, frame.is_complex):
            return from_pattern(pattern)
    return None


def proposals(frame: Exposure, rough: np.ndarray | None) -> Iterator[Proposal]:
    """Possible carriers, near the `rough` frequency if there is one, each made on demand."""
    peak = _spectral_peak(frame, rough)
    if not peak.is_guess:
        yield peak
    if region := _from_tiles(frame, rough):
        yield region._replace(lines=peak.lines)
    if peak.is_guess:
        yield peak
    if chirp := _from_search(frame, rough):
        yield chirp
