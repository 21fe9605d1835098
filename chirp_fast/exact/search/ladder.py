"""The order in which scans are tried: cheap ones for strong chirps first, all lags last."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

from .bands import Bands, bands_for
from .lagscan import Grid, grid

#: Lag counts that just fill FFTs of 16, 64, 256, ... frequencies; each costs 16 times the last.
_LAG_STEPS = (5, 21, 85, 341, 1365)
#: With a cross term the cost grows with the cube of the lags, so the steps are closer.
_SHEARED_LAG_STEPS = (2, 5, 10, 21, 42, 85)
#: The first scan reads about this many samples, in at least `_GLANCE_LINES` lines: enough for
#: a chirp as strong as the noise.
_GLANCE_SAMPLES = 2048
_GLANCE_LINES = 24
#: Side of the first window for a cross term, and its length on lines over twice as long.
_GLANCE_SIDE = 32
_GLANCE_SPAN = 2048
#: ``search="auto"`` uses all lags up to this side.
_ALL_LAGS_SIDE = 512
#: Beyond it, one scan of an image may cost so many cycles: 85 lags at 1024 x 1024. A signal has
#: one axis and nothing to follow up across it, so it may spend more.
_AUTO_CYCLES = 5e7
_AUTO_CYCLES_1D = 3e8
#: The same with a cross term: 21 lags on a complex 64 x 64 image.
_SHEARED_CYCLES = 3e8
#: Cycles for following up the peaks of the last scan on one axis, and bounds on their number.
_FOLLOW_UP = {"auto": (1.4e7, 4, 88), "exhaustive": (8e8, 32, 2048)}
#: In pairs of noise variances, no fainter chirp is significant in an image of any size.
_FAINTEST = 30.0
#: Noise may lift a chirp into the kept peaks with this share of their height.
_LUCK = 0.6
#: Points of the grid on the top of one peak.
POINTS_A_PEAK = 20
#: Standard deviations that a chirp's peak needs, where the highest of noise has about 4.5.
_STANDING_OUT = 7.0
#: Peaks kept from the other scans.
_FEW = 6
#: Most complex64 values in a table of lag spectra: 512 MiB. It limits every search.
_TABLE_VALUES = 1 << 26
#: Longest stretch of a line, and longest side for a cross term, whose tables fit in it.
_LONGEST_SPAN = 1 << 21
_LONGEST_SIDE = 2048


@dataclass(frozen=True)
class Rung:
    """One scan: along `axis`, on `span` samples of every `stride`-th of `lines` lines."""

    axis: int
    lines: int
    stride: int
    span: int
    steps: Grid
    keep: int
    cross_lags: int
    """Lags for the scan across the lines, once they are projected on a peak."""
    glance: bool
    """Whether it sees too little to settle on a faint chirp."""
    bands: Bands
    last: bool = False
    sifting_lags: int = 0
    """Fewer lags across, which suffice to tell a faint chirp from the peaks of noise; or 0."""

    @property
    def incoherence(self) -> float:
        """How many independent powers the statistic adds up; noise grows with its root."""
        lags = self.steps.lags
        return self.lines / self.stride * self.span / (lags * (2 - lags / self.span))

    def noise_height(self, count: float) -> float:
        """The height, in pairs of noise variances, that about `count` points of the grid pass."""
        steps = self.steps
        tail = math.log(max(steps.rates * steps.shears * steps.frequencies / count, 2))
        return math.sqrt(2 * tail * self.incoherence) + 2 * tail / 3

    @cached_property
    def top_of_noise(self) -> float:
        return self.noise_height(1)

    @property
    def cycles(self) -> float:
        """Rough cost of the scan and of following up all its peaks."""
        products = 0.3 * self.lines / self.stride * self.span * self.steps.lags
        return self.steps.cycles + products + self.keep * self.follow_up_cycles

    @property
    def follow_up_cycles(self) -> float:
        """Rough cost of following up one peak."""
        if self.lines == 1:
            return 63 * self.span
        lags = self.sifting_lags or self.cross_lags
        return 3 * self.lines * self.span + grid(self.lines, lags, True, 0, self.bands).cycles


#: Levels from the cheapest up, each with a rung for either axis.
Ladder = tuple[tuple[Rung, ...], ...]


def _most_lags(lines: int, span: int, is_complex: bool, search: str, bands: Bands) -> int:
    lags = min(span - 1, _TABLE_VALUES // grid(span, 1, is_complex).period)
    if search == "exhaustive" or span <= _ALL_LAGS_SIDE:
        return lags
    budget = _AUTO_CYCLES if lines > 1 else _AUTO_CYCLES_1D
    for option in (341, 170, 85, 42, 21, 10):
        products = 0.3 * lines * span * option * (4 if is_complex else 1)
        cycles = max(grid(span, option, is_complex, 0, bands).cycles, products / 4)
        if option <= lags and cycles <= budget:
            return option
    return _LAG_STEPS[0]


def _sifting_lags(rung: Rung) -> int:
    """The fewest lags across at which the faintest chirp that the rung keeps stands out."""
    energy = max(_FAINTEST, _LUCK * rung.noise_height(POINTS_A_PEAK * rung.keep))
    # So many lags raise its peak by `energy · √(2 lags / lines)` standard deviations of the noise,
    # to which the chirp itself adds.
    needed = rung.lines / 2 * (_STANDING_OUT * (1 / energy + 1 / rung.lines)) ** 2
    return next((lags for lags in (5, 10, 21) if lags >= needed), 42)


def _plain_rungs(
    axis: int, lines: int, length: int, is_complex: bool, search: str, bands: Bands
) -> list[Rung]:
    span = min(length, _LONGEST_SPAN)
    most = _most_lags(lines, span, is_complex, search, bands)
    most_across = _most_lags(2, lines, True, "auto", bands) if lines > 1 else 0

    def rung(span: int, stride: int, lags: int) -> Rung:
        steps = grid(span, min(lags, span - 1), is_complex, 0, bands)
        cross_lags = min(lags, _LAG_STEPS[1], most_across)
        glance = stride > 1 or span < length
        return Rung(axis, lines, stride, span, steps, _FEW, cross_lags, glance, bands)

    # An odd stride, so that it cannot skip every bright line of a two-line pattern.
    stride = max(1, lines // max(_GLANCE_LINES, _GLANCE_SAMPLES // length) - 1) | 1
    # A lone real line has no others to average away its mirror image, and needs more lags.
    first_lags = _LAG_STEPS[1] if lines == 1 and not is_complex else _LAG_STEPS[0]
    rungs = [rung(length if length <= 2 * _GLANCE_SPAN else _GLANCE_SPAN, stride, first_lags)]
    wider = 16 * _GLANCE_SPAN
    if 4 * wider <= span:
        rungs.append(rung(wider, 1, _LAG_STEPS[0]))
    rungs += [rung(span, 1, lags) for lags in _LAG_STEPS[1:] if 2 * lags <= most]

    budget, fewest, limit = _FOLLOW_UP[search]
    last = replace(rung(span, 1, most), keep=limit if lines > 1 else 32, last=True)
    sifting = _sifting_lags(last)
    # Four times the lags that show a peak also place it well.
    last = replace(last, cross_lags=min(4 * sifting + 1, 21 if lines <= 512 else 42, most_across))
    if 2 * sifting <= last.cross_lags:
        last = replace(last, sifting_lags=sifting)
    keep = min(max(int(budget / last.follow_up_cycles), fewest), last.keep, span**3 // 16)
    return [*dict.fromkeys(rungs), replace(last, keep=keep)]


def _sheared_rungs(
    axis: int, lines: int, length: int, is_complex: bool, search: str, bands: Bands
) -> list[Rung]:
    def rung(side: int, lags: int) -> Rung:
        tall, span = min(lines, side), min(length, side)
        steps = grid(span, min(lags, span - 1), is_complex, tall, bands)
        keep, cross_lags = _FEW if lags < 10 else 24, min(_LAG_STEPS[lags > 5], lines - 1)
        # With two lags, a ghost π away in μ has half the height of its chirp.
        glance = lags == _SHEARED_LAG_STEPS[0] or (tall, span) != (lines, length)
        return Rung(axis, tall, 1, span, steps, keep, cross_lags, glance, bands)

    sides = _GLANCE_SIDE, 4 * _GLANCE_SIDE, _LONGEST_SIDE
    rungs = [rung(side, _SHEARED_LAG_STEPS[0]) for side in sides]
    for lags in _SHEARED_LAG_STEPS[1:]:
        deeper = rung(_LONGEST_SIDE, lags)
        too_large = 4 * deeper.lines * lags * deeper.steps.period > _TABLE_VALUES
        if too_large or (search == "auto" and deeper.steps.cycles > _SHEARED_CYCLES):
            break
        rungs.append(deeper)
        if lags >= deeper.span - 1:
            break
    return list(dict.fromkeys(rungs))


@lru_cache(maxsize=64)
def build_ladder(
    shape: tuple[int, int],
    is_complex: bool,
    cross_term: bool,
    search: str,
    rates: tuple[float, float] | None = None,
) -> Ladder:
    """The scans for data of this shape, in which a signal is a single row.

    With `rates`, they find only chirps whose rates on both axes lie from the first to the second;
    for real data, the rates' magnitudes.
    """
    bands = bands_for(rates, is_complex)
    axes = [(axis, shape[1 - axis], shape[axis]) for axis in (1, 0) if shape[axis] > 1]
    levels = _levels([_plain_rungs(*axis, is_complex, search, bands) for axis in axes])
    if not cross_term:
        return tuple(levels)
    # Scans without the cross term stay in: their long lags find the small ones of photographs.
    sheared = _levels([_sheared_rungs(*axis, is_complex, search, bands) for axis in axes])
    plain = [
        tuple(replace(r, keep=_FEW, glance=True, last=False) for r in two) for two in levels[1:]
    ]
    between = sorted(sheared[1:-1] + plain, key=lambda level: level[0].cycles)
    return tuple(dict.fromkeys([sheared[0], *between, sheared[-1]]))


def _levels(per_axis: list[list[Rung]]) -> list[tuple[Rung, ...]]:
    """Pair the axes' rungs so that their first and their last coincide."""
    depth = max(map(len, per_axis))
    padded = [[*rungs[:-1], *[None] * (depth - len(rungs)), rungs[-1]] for rungs in per_axis]
    return [tuple(rung for rung in level if rung) for level in zip(*padded, strict=True)]


def full_cost(ladder: Ladder) -> float:
    """Rough cycles for a search that climbs the whole ladder."""
    return math.fsum(rung.cycles for level in ladder for rung in level)
