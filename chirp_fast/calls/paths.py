"""The ridges of a signal's spectrograms, at every window length."""

import math
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..kernels import dispatch
from ..kernels.ridges import follow_ridges, log_into, side_contrasts, square_into

#: Window lengths. The sharpest for any sweep is within a factor of √2 of one of them.
WINDOWS = tuple(32 << step for step in range(11))
#: Frames in the length of a window.
OVERLAP = 4
#: A cell scores its contrast in nepers of power, from 0 up to `CLEAR` (20 dB), less `_BIAS`, at
#: which the best path through noise loses steadily. Paths start at the contrast `START`.
CLEAR, _BIAS, START = 4.6, 1.6, 3.2
#: What a change of slope costs; the drop that ends a path, which is that of a window of silence;
#: and the score of a cell that is taken or missing, which a path may cross but not follow.
_COSTS = np.array([0.3, 2 * OVERLAP + 1, -0.5])
#: In white noise, paths that score s come at 0.002 · exp(-s / 0.85) a sample. These allow for more.
_PATH_RATE, _SCORE_SCALE = 0.01, 0.9
#: Power under this share of the greatest, 70 dB, is leakage or rounding.
_DEPTH = 1e-7
#: A rise or a fall by so many nepers, 8 dB, is more than the fading of noise along a path.
STEP = 1.85
#: Mean change of level over a window: 0.3 for a tone 15 dB above the noise, 0.8 for noise.
ROUGH = 0.5
#: One window's level is off by up to so much, two deviations of the log of an exponential.
_BY_CHANCE = 2.5
#: Values that are transformed at once, which stay in the cache; and rows that the FFT vectorises.
_CACHED, _LANES = 1 << 16, 8
#: A path that leaves a frequency forgets its level there at so many nepers a frame.
_FORGOTTEN = 0.02
#: The log of the greatest float32.
_LOUDEST = 89
#: From so many samples, the spectrograms are shared among a few threads, each with its own memory.
_WORTH_THREADS, _MOST_THREADS = 1 << 15, 4


class Ridge(NamedTuple):
    """A path through one spectrogram, with a value for each of its frames."""

    windows: np.ndarray
    """In samples. They differ along a track that is blended from several ridges."""
    times: np.ndarray
    frequencies: np.ndarray
    """In rad/sample; unwrapped, for complex data."""
    levels: np.ndarray
    """The log of the squared amplitude."""
    contrasts: np.ndarray
    rise: float = math.nan
    """How far it stands above what its frequencies held just before; NaN at the record's start."""
    is_usual: bool = False
    """Whether its frequencies hold as much for most of the record."""

    @property
    def is_new(self) -> bool:
        """Whether it begins something, unlike a hum or the tail of another."""
        return self.rise > 2 * STEP if self.is_usual else not self.rise < STEP

    @property
    def is_steady(self) -> bool:
        """Whether its level changes less than any band of noise's, in the short and long run."""
        lags, levels = (OVERLAP, max(len(self.levels) // 16, OVERLAP)), self.levels
        return len(levels) > OVERLAP and all(
            np.abs(levels[lag:] - levels[:-lag]).mean() < ROUGH for lag in lags
        )

    def part(self, chosen: np.ndarray | slice) -> "Ridge":
        a, b, c, d, e, rise, is_usual = self
        return Ridge(a[chosen], b[chosen], c[chosen], d[chosen], e[chosen], rise, is_usual)

    def between(self, start: float, stop: float) -> "Ridge":
        """The frames that just span these times."""
        first, last = np.searchsorted(self.times, (start + 1, stop))
        return self.part(slice(max(first - 1, 0), last + 1))

    def window_at(self, times: np.ndarray) -> np.ndarray:
        return np.interp(times, self.times, self.windows)


@lru_cache(maxsize=32)
def _taper(window: int) -> np.ndarray:
    return (np.sin(np.arange(window) * (np.pi / window)) ** 2 * (2 / window)).astype(np.float32)


def quick_window(length: float) -> int:
    """A multiple of 16 near this length, whose FFT is quick."""
    import scipy.fft

    return 16 * scipy.fft.next_fast_len(max(round(length / 16.3), 1))


def powers(frames: np.ndarray, padding: int = 1, space: np.ndarray | None = None) -> np.ndarray:
    """The squared amplitudes in the spectrum of each row, under a Hann window.

    They are written to the start of the flat float32 `space`, if that is given.
    """
    import scipy.fft

    size, is_complex = padding * frames.shape[1], np.iscomplexobj(frames)
    transform, taper = scipy.fft.fft if is_complex else scipy.fft.rfft, _taper(frames.shape[1])
    out = np.ndarray((len(frames), size if is_complex else size // 2 + 1), np.float32, space)
    step = max(_CACHED // size, _LANES)
    for first in range(0, len(frames), step):
        spectra = transform(frames[first : first + step] * taper, size, overwrite_x=True)
        square_into(spectra.view(np.float32).ravel(), out[first : first + step].ravel())
    return out


def _levels(frames: np.ndarray, space: np.ndarray) -> np.ndarray:
    """The log power spectrogram, shaped (frames, bins)."""
    from scipy.ndimage import uniform_filter1d

    power = powers(frames, space=space)
    if not np.iscomplexobj(frames):  # These two bins are real, and often near zero by chance.
        power[:, [0, -1]] = uniform_filter1d(power[:, [0, -1]], OVERLAP + 1, axis=0)
    log_into(power.ravel(), np.float32(_DEPTH * power.max() + np.finfo(np.float32).tiny))
    return power


def scores_of(contrasts: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
    scores = contrasts.clip(np.float32(0), np.float32(CLEAR), out)
    scores -= _BIAS
    return scores


def _rises(
    levels: np.ndarray, usual: np.ndarray, cells: np.ndarray, spans: np.ndarray
) -> np.ndarray:
    """By how many nepers each path stands above its own bins in the five windows before it.

    `cells` has the frames and bins of all paths, and `spans` their starts and stops in it. Where
    those windows were louder than usual, chance may have raised the path, and is allowed for.
    """
    counts = spans[1] - spans[0]
    frames, bins = cells[:, spans[0, :, None] + counts[:, None] * np.arange(1, 64, 2) // 64]
    before = cells[0, spans[0], None] - np.arange(OVERLAP // 2 + 1, 5 * OVERLAP + 1)
    is_known = (before >= OVERLAP // 2)[:, None]
    around = (bins[..., None, None] + np.arange(-1, 2)[:, None]) % levels.shape[1]
    places = (np.maximum(before, 0) * levels.shape[1])[:, None, None] + around
    power = np.exp(levels.take(places)).mean(axis=2, dtype=float)
    with np.errstate(invalid="ignore"):  # NaN at the record's start.
        means = np.log((power * is_known).cumsum(axis=2) / is_known.cumsum(axis=2))
    # In a rapid train those hold the last pulse, and only a short pause shows an onset.
    earlier = np.minimum(means[..., -1], means[..., OVERLAP] + _BY_CHANCE)
    chance = np.clip(
        (earlier - usual[bins]).mean(axis=1), 0, _BY_CHANCE * (OVERLAP / counts) ** 0.5
    )
    return (levels[frames, bins] - earlier).mean(axis=1) - chance


def _kinds(paths: Ridge, numbers: np.ndarray, bins: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """For each frame of these paths: 0 if it is reverberation, 1 if it is usual there, else 2.

    The paths are laid end to end, and `numbers` has each frame's path.
    Reverberation is rough, and weaker than its path was not long ago at the same frequency.
    """
    levels, index = paths.levels, np.arange(len(numbers))
    heads = np.flatnonzero(np.diff(numbers, prepend=-1, append=-1))
    first, stop = (np.repeat(at, np.diff(heads)) for at in (heads[:-1], heads[1:]))

    def mean(values: np.ndarray, reach: int) -> np.ndarray:
        low, high = np.maximum(index - reach, first), np.minimum(index + reach + 1, stop)
        sums = np.append(0, np.cumsum(values, dtype=float))
        return (sums[high] - sums[low]) / (high - low)

    changes = np.abs(levels - levels[np.maximum(index - OVERLAP, first)])
    groups = np.unique(numbers * (1 << 20) + bins // 3, return_inverse=True)[1]
    order, apart = (
        np.argsort(groups, kind="stable"),
        groups * (np.ptp(levels) + 2 * _FORGOTTEN * len(levels)),
    )
    apart += _FORGOTTEN * (index - np.argsort(order))  # The frames that were spent elsewhere.
    highest = np.empty(len(levels))
    highest[order] = np.maximum.accumulate((mean(levels, OVERLAP // 2) + apart)[order])
    is_weak = mean(highest - apart - levels, OVERLAP) > STEP
    is_tail = mean(is_weak & (mean(changes, 2 * OVERLAP) > ROUGH), 2 * OVERLAP) > 1 / 2
    # Noise in a band narrower than a bin swells for many frames, so a line gets a wide margin.
    line = mean(usual - (levels - paths.contrasts), 2 * OVERLAP) - np.euler_gamma
    is_usual = mean(levels - usual, 2 * OVERLAP) < np.minimum(line, 1.5 * STEP)
    return np.where(is_usual, 1, 2 * ~is_tail)


def _usual_levels(levels: np.ndarray, bins: np.ndarray) -> np.ndarray:
    """In these bins, the mean level of noise that has the same lower quartile over time."""
    polled, usual = levels[:: len(levels) // 128 + 1], np.zeros(levels.shape[1], np.float32)
    peaks, bins = polled.max(axis=1), np.flatnonzero(np.bincount(bins))
    is_live = peaks > min(polled.min() + 1e-3, peaks.max() - 1)  # Not digital silence.
    usual[bins] = np.sort(polled.T[bins][:, is_live])[:, np.count_nonzero(is_live) // 4]
    return usual - math.log(-math.log(3 / 4))


def _ridges(
    windowed: np.ndarray, used: np.ndarray | None, least: float, spaces: np.ndarray
) -> list[Ridge]:
    """Those in the spectrogram of these frames. Each of three `spaces` can hold it."""
    levels, window = _levels(windowed, spaces[0]), windowed.shape[1]
    contrasts, scores = spaces[1:, : levels.size].reshape(2, *levels.shape)
    hop, count, is_complex = window // OVERLAP, levels.shape[1], np.iscomplexobj(windowed)
    side_contrasts(levels, is_complex, contrasts)
    starts = np.flatnonzero(contrasts > START)
    if len(starts) == 0:
        return []
    # Loudest first. As integers that end in the cell's index, they sort far quicker.
    ranks = ((_LOUDEST - levels.ravel()[starts]) * 2**20).astype(np.int64)
    starts = np.sort(ranks << 32 | starts) & (1 << 32) - 1
    scores_of(contrasts, scores)
    if used is not None:
        scores[~np.append(used, False)[::hop]] = _COSTS[2]
    if not is_complex:  # No path may go round from one end to the other.
        scores[:, [0, -1]] = -np.inf
    rows = np.empty((levels.size // 4, 3), np.int32)
    rows = rows[: follow_ridges(scores, starts, _COSTS, least, rows)]
    if len(rows) == 0:
        return []
    frames, bins = rows[:, 1].astype(int), rows[:, 2] % count
    usual = _usual_levels(levels, bins)
    low, level, high = (levels[frames, (bins + step) % count] for step in (-1, 0, 1))
    offsets = np.clip((high - low) / np.maximum(4 * level - 2 * (low + high), 1e-3), -1, 1)
    frequencies = (rows[:, 2] + offsets) * (math.tau / window)
    windows = np.full(len(frames), window)
    paths = Ridge(windows, frames * hop, frequencies, level, contrasts[frames, bins])
    kinds = _kinds(paths, rows[:, 0].astype(int), bins, usual[bins])
    borders = np.flatnonzero(np.diff(3 * rows[:, 0] + kinds, prepend=-1, append=-1))
    is_kept = (np.add.reduceat(scores_of(paths.contrasts), borders[:-1]) >= least) & (
        kinds[borders[:-1]] > 0
    )
    spans = np.array([borders[:-1][is_kept], borders[1:][is_kept]])
    rises = _rises(levels, usual, np.array([frames, bins]), spans)
    return [
        Ridge._make([*(values[start:stop] for values in paths[:5]), rise, kinds[start] == 1])
        for start, stop, rise in zip(*spans.tolist(), rises.tolist(), strict=True)
    ]


def can_lead(ridge: Ridge, length: int) -> bool:
    """Whether a call, or a tone that lasts for most of this length, may be built on a ridge."""
    return ridge.is_new or (2 * (ridge.times[-1] - ridge.times[0]) > length and ridge.is_steady)


def least_score(length: int, false_alarm: float) -> float:
    """What a path through noise of this length reaches with the chance `false_alarm`."""
    return _SCORE_SCALE * math.log(1 + _PATH_RATE * length * len(WINDOWS) / false_alarm)


def find_ridges(values: np.ndarray, used: np.ndarray | None, least: float) -> list[Ridge]:
    """The ridges of float32 or complex64 samples that have at least this score."""
    if not (windows := [window for window in WINDOWS if 3 * window <= len(values)]):
        return []
    padded, middle = np.pad(values, windows[-1] // 2), windows[-1] // 2
    bins = [window if np.iscomplexobj(values) else window // 2 + 1 for window in windows]
    size = max((OVERLAP * len(values) // n + 1) * k for n, k in zip(windows, bins, strict=True))
    own = threading.local()

    def ridges_at(window: int) -> list[Ridge]:
        if not hasattr(own, "spaces"):  # Fresh memory for each would cost as much as its FFTs.
            own.spaces = np.empty((3, size), np.float32)
        part = padded[middle - window // 2 : middle + len(values) + window // 2]
        frames = np.lib.stride_tricks.sliding_window_view(part, window)[:: window // OVERLAP]
        return _ridges(frames, used, least, own.spaces)

    if dispatch.threads() == 1 or len(values) < _WORTH_THREADS:
        return [ridge for window in windows for ridge in ridges_at(window)]
    with ThreadPoolExecutor(min(dispatch.threads(), _MOST_THREADS)) as threads:
        return [ridge for ridges in threads.map(ridges_at, windows) for ridge in ridges]
