"""Ridges of a spectrogram: each cell's contrast, and the best path through a cell."""

import numpy as np

from .compiler import helper, kernel

#: A cell's side bands are so many bins wide, and begin past the main lobe of a Hann window.
SIDE, GUARD = 6, 2
#: A path moves by up to so many bins a frame. A steeper sweep is sharper in a shorter window.
STEEPEST = 2
#: Paths are kept within so many bins of the best one.
BEAM = 6
#: And within this share of the drop that ends a path, in score.
_PRUNED, _NEVER = 0.45, -1e30
#: A sweep in a room has reverberation on one side. It then counts against the other side and its
#: own bin so many frames earlier: less the second number, and up to the third, in nepers.
EARLIER, EDGE_COST, EDGE_MOST = 4, 1.2, 2.4
#: Values that stay in the level-1 cache.
_CACHED = 2048


@kernel
def square_into(spectra: np.ndarray, out: np.ndarray) -> None:
    """The squared moduli of flat complex values, given as pairs of floats."""
    for at in range(len(out)):
        out[at] = spectra[2 * at] * spectra[2 * at] + spectra[2 * at + 1] * spectra[2 * at + 1]


@kernel
def log_into(powers: np.ndarray, floor: float) -> None:
    """Replace each float32 by the log of its sum with a positive `floor`, to within 10⁻⁵.

    Unlike the library's logarithm, a series in the mantissa vectorises.
    """
    one, bits, exponents = np.float32(1), powers.view(np.int32), np.empty(_CACHED, np.float32)
    for start in range(0, len(powers), _CACHED):
        part, words = powers[start : start + _CACHED], bits[start : start + _CACHED]
        for at in range(len(part)):
            part[at] += floor
        for at in range(len(part)):
            exponent = np.int32(words[at] - 0x3F3504F3) >> 23  # Leaves from √½ to √2.
            words[at], exponents[at] = words[at] - (exponent << 23), np.int32(exponent)
        for at in range(len(part)):
            x = (part[at] - one) / (part[at] + one)
            series = np.float32(2) + x * x * (np.float32(2 / 3) + x * x * np.float32(0.41))
            part[at] = x * series + exponents[at] * np.float32(np.log(2))


@kernel
def side_contrasts(levels: np.ndarray, is_circular: bool, out: np.ndarray) -> None:
    """Each log power less the greater of its side bands' means (greatest-of CFAR).

    Both arrays are shaped (frames, bins). Past the ends a spectrum wraps round, or stays level.
    """
    bins, reach = levels.shape[1], SIDE + GUARD - 1
    padded, means = np.empty(bins + 2 * reach, np.float32), np.empty(bins + 2 * reach, np.float32)
    for frame in range(len(levels)):
        row, result, inner, upper = (
            levels[frame],
            out[frame],
            padded[reach:],
            means[reach + GUARD :],
        )
        for at in range(bins):
            inner[at] = row[at]
        for at in range(reach):
            padded[at] = row[bins - reach + at] if is_circular else row[0]
            inner[bins + at] = row[at] if is_circular else row[bins - 1]
        for at in range(len(padded) - SIDE + 1):
            total = np.float32(0)
            for step in range(SIDE):
                total += padded[at + step]
            means[at] = total * np.float32(1 / SIDE)
        for at in range(bins):
            result[at] = row[at] - max(means[at], upper[at])
        if frame >= EARLIER + 2:
            early, earlier = levels[frame - EARLIER], levels[frame - EARLIER - 2]
            for at in range(bins):
                past = (early[at] + earlier[at]) * np.float32(0.5)
                edge = row[at] - max(min(means[at], upper[at]), past) - np.float32(EDGE_COST)
                result[at] = max(result[at], min(edge, np.float32(EDGE_MOST)))


@helper
def _extend(
    scores: np.ndarray,
    start: int,
    way: int,
    slope: int,
    costs: np.ndarray,
    totals: np.ndarray,
    came: np.ndarray,
    lows: np.ndarray,
    path: np.ndarray,
) -> tuple[int, float]:
    """Write the best path from frame `start` into `path`; return its last frame and its score.

    This is Viterbi's recursion over bin and slope, in a beam, which ends once the score has
    dropped ``costs[1]`` under its best. A change of slope costs ``costs[0]`` times its square.
    """
    bins, width, slopes, turn = scores.shape[1], 2 * BEAM + 1, 2 * STEEPEST + 1, costs[0]
    for cell in range(width):
        for new in range(slopes):
            is_start = cell == BEAM and (slope > STEEPEST or new == slope + STEEPEST)
            totals[start % 2, cell, new] = 0 if is_start else _NEVER
    lows[start], centre, frame = path[start] - BEAM, path[start], start + way
    best, last, last_cell, last_slope, top = 0.0, start, BEAM, 0, 0.0
    while 0 <= frame < len(scores):
        before, now, low = totals[1 - frame % 2], totals[frame % 2], centre - BEAM
        lows[frame], shift = low, lows[frame - way] - low - STEEPEST
        for cell in range(width):
            for new in range(slopes):
                now[cell, new] = _NEVER
        for source in range(width):
            for old in range(slopes):
                total = before[source, old]
                if total < top - _PRUNED * costs[1]:
                    continue
                for new in range(max(-source - shift, 0), min(width - source - shift, slopes)):
                    cell, rival = source + shift + new, total - turn * (new - old) * (new - old)
                    if rival > now[cell, new]:
                        now[cell, new], came[frame, cell, new] = rival, old
        top, at = _NEVER, low % bins
        for cell in range(width):
            score, at = scores[frame, at], at + 1 if at + 1 < bins else 0
            for new in range(slopes):
                total = now[cell, new] + score
                now[cell, new] = total
                if total > top:
                    top, centre = total, low + cell
                    if total > best:
                        best, last, last_cell, last_slope = total, frame, cell, new
        if top < best - costs[1]:
            break
        frame += way
    at = lows[last] + last_cell
    for frame in range(last, start, -way):
        path[frame] = at
        earlier = came[frame, at - lows[frame], last_slope]
        at, last_slope = at - last_slope + STEEPEST, earlier
    return last, best


@kernel
def follow_ridges(
    scores: np.ndarray, starts: np.ndarray, costs: np.ndarray, least: float, out: np.ndarray
) -> int:
    """Follow a path both ways from each of the cells `starts`, which are flat indices.

    Each path that scores `least` goes into `out` as rows (number, frame, bin), with its bins
    unwrapped, and its main lobe in `scores` is set to ``costs[2]``. Returns the rows written.
    """
    frames, bins = scores.shape
    totals = np.empty((2, 2 * BEAM + 1, 2 * STEEPEST + 1))
    came = np.zeros((frames, 2 * BEAM + 1, 2 * STEEPEST + 1), np.int8)
    lows, path, count = np.empty(frames, np.int64), np.empty(frames, np.int64), 0
    for number in range(len(starts)):
        start = starts[number] // bins
        path[start] = starts[number] % bins
        total = np.float64(scores[start, path[start]])
        if total <= 0:
            continue
        first, last, slope = start, start, STEEPEST + 1
        for way in range(1, -2, -2):
            first, gain = _extend(scores, start, way, slope, costs, totals, came, lows, path)
            total += gain
            if way > 0 and first > start:
                last, slope = first, path[start] - path[start + 1]
        is_kept = total >= least and count + last - first < len(out)
        for frame in range(first, last + 1):
            for step in range(-GUARD * is_kept, GUARD * is_kept + 1):
                at = (path[frame] + step) % bins
                scores[frame, at] = min(scores[frame, at], costs[2])
            if is_kept:
                out[count, 0], out[count, 1], out[count, 2] = number, frame, path[frame]
                count += 1
    return count
