"""The periodogram of samples at uneven times, over frequency and rate, by non-uniform FFTs.

It is ``|Σ c exp(-i(j·x + k·q))|²`` for whole j and k, where x and q are the phases of one step in
frequency and one in rate. The de-chirped samples are spread on a grid by a Kaiser-Bessel window
and transformed, a rate to a vector lane. The band is cut into blocks that
stay in the cache, and only the peaks are kept.
"""

import math

import numpy as np

from . import dispatch
from .compiler import helper, kernel
from .lanes import SINGLES, exceeds, load, splat, store
from .scan import plan, transform, vertex

_ROW = 2 * SINGLES
#: Grid points under the window, and its shape. Amplitudes are good to 1 % of the largest.
_WIDTH, _SHAPE = 5, 9.4
#: Peaks below this share of the highest are passed over.
_FLOOR = 0.3
#: Tasks between two merges of the peaks, which bounds their memory.
_CHUNK = 256


@helper
def _collect(
    power: np.ndarray, lanes: int, j: int, k: int, zone: np.ndarray, out: np.ndarray
) -> None:
    """Put the highest local maxima in `out`. `power` starts at (j, k), within a rim of zeros."""
    bar = np.float32(zone[4])
    for row in range(1, len(power) - 1):
        if not exceeds(load(power, row * _ROW + 1), bar):
            continue
        for lane in range(1, lanes + 1):
            top, frequency, rate = power[row, lane], j + row - 1, k + lane - 1
            below, above = power[row - 1, lane], power[row + 1, lane]
            slower, faster = power[row, lane - 1], power[row, lane + 1]
            if top <= bar or top < max(below, above, slower, faster):
                continue
            first, last = frequency + rate * zone[2], frequency + rate * zone[3]
            if max(first, last) < zone[0] or min(first, last) > zone[1]:
                continue
            along, rise = vertex(below, top, above) if min(below, above) > 0 else (0.0, 0.0)
            across, lift = vertex(slower, top, faster) if min(slower, faster) > 0 else (0.0, 0.0)
            height, place = top + rise + lift, len(out) - 1  # The list is kept in falling order.
            if height <= out[place, 0]:
                continue
            while place > 0 and out[place - 1, 0] < height:
                for column in range(3):
                    out[place, column] = out[place - 1, column]
                place -= 1
            out[place, 0], out[place, 1], out[place, 2] = height, frequency + along, rate + across
            bar = np.float32(max(bar, 0.75 * max(out[len(out) - 1, 0], _FLOOR * out[0, 0])))


@kernel
def _scan_tasks(
    first: int,
    last: int,
    start: int,
    values: np.ndarray,
    steps: np.ndarray,
    sweeps: np.ndarray,
    cells: np.ndarray,
    windows: np.ndarray,
    gains: np.ndarray,
    twiddles: np.ndarray,
    order: np.ndarray,
    box: np.ndarray,
    zone: np.ndarray,
    out: np.ndarray,
) -> None:
    """A task is one block of frequencies, at one vector of rates."""
    size, span = len(order), len(gains)
    spare = np.empty((size + 1) * _ROW, np.float32)
    grid = spare[-(np.int64(spare.ctypes.data) // 4) % SINGLES :]  # On a cache line.
    power = np.zeros((span + 2, _ROW), np.float32)
    blocks = -((box[0] - box[1]) // span)
    for task in range(first, last):
        j, k = box[0] + (start + task) % blocks * span, box[2] + (start + task) // blocks * SINGLES
        grid[:] = 0
        for n in range(len(values)):
            angle = (j + span // 2) * steps[0, n] + k * steps[1, n]
            turn = np.float32(angle - math.tau * np.rint(angle / math.tau))
            value = values[n] * complex(math.cos(turn), -math.sin(turn))
            a, b = splat(np.float32(value.real)), splat(np.float32(value.imag))
            c, d = load(sweeps, n * _ROW), load(sweeps, n * _ROW + SINGLES)
            real, imag = a * c - b * d, a * d + b * c
            for tap in range(_WIDTH):
                at, weight = ((cells[n] + tap) & (size - 1)) * _ROW, splat(windows[n, tap])
                store(grid, at, load(grid, at) + weight * real)
                store(grid, at + SINGLES, load(grid, at + SINGLES) + weight * imag)
        transform(grid, twiddles)
        rows, lanes = min(span, box[1] - j), min(SINGLES, box[3] - k)
        for row in range(rows):
            at = order[(row - span // 2) & (size - 1)] * _ROW
            real, imag = load(grid, at), load(grid, at + SINGLES)
            store(power, (row + 1) * _ROW + 1, (real * real + imag * imag) * splat(gains[row]))
        power[rows + 1] = 0
        if lanes < SINGLES:
            power[:, lanes + 1] = 0
        _collect(power[: rows + 2], lanes, j, k, zone, out[task])


def _layout(samples: int, frequencies: float, rates: float) -> tuple[int, int, float]:
    """The length of the FFTs, the number of tasks, and the rough cycles of each."""
    wanted = min(max(4 * samples, 2048), 1.4 * frequencies)
    size = 1 << min(max(math.ceil(math.log2(wanted)), 6), 15)
    tasks = math.ceil(frequencies / (size * 3 // 4)) * math.ceil(rates / SINGLES)
    return size, tasks, 100.0 * samples + 7.0 * size * size.bit_length()


def scan_cycles(samples: int, frequencies: float, rates: float) -> float:
    """Rough cost of a scan of so many steps, measured on AVX-512."""
    return math.prod(_layout(samples, frequencies, rates)[1:])


class Scanner:
    """Scans of one set of times. `steps` is x and q, shaped (2, samples).

    `box` is the first j, the last plus one, and the same of k.
    """

    def __init__(self, steps: np.ndarray, box: tuple[int, int, int, int]) -> None:
        from scipy.special import i0

        self.steps, self.box = steps, np.array(box)
        size, self.tasks, self.cycles = _layout(steps.shape[1], box[1] - box[0], box[3] - box[2])
        places = steps[0] * (size / math.tau)
        cells = np.ceil(places - _WIDTH / 2).astype(np.int64)
        offsets = ((cells - places)[:, None] + np.arange(_WIDTH)).astype(np.float32) * (2 / _WIDTH)
        windows = i0(_SHAPE * np.sqrt(np.abs(1 - offsets**2))).astype(np.float32)
        modes = np.arange(size * 3 // 4) - size * 3 // 8
        roots = np.sqrt(_SHAPE**2 - (math.pi * _WIDTH / size * modes) ** 2)
        gains = ((roots / np.sinh(roots) / _WIDTH) ** 2).astype(np.float32)
        angles = np.outer(-steps[1].astype(np.float32), np.arange(SINGLES, dtype=np.float32))
        sweeps = np.hstack([np.cos(angles), np.sin(angles)])
        self.tables = sweeps, cells, windows, gains, *plan(size)

    def peaks(
        self,
        values: np.ndarray,
        keep: int,
        least: float = 0.0,
        zone: tuple[float, ...] = (-math.inf, math.inf, 0, 0),
    ) -> np.ndarray:
        """Up to `keep` of the highest peaks over `least`, as rows (power, j, k), highest first.

        With `zone` = (low, high, s, t), only where [j + s·k, j + t·k] meets [low, high].
        """
        unit, best = np.linalg.norm(values) or 1.0, np.zeros((0, 3))
        limits = np.array([*zone, least / unit**2])
        arguments = (values / unit).astype(complex), self.steps, *self.tables, self.box
        for start in range(0, self.tasks, _CHUNK):
            out = np.zeros((min(_CHUNK, self.tasks - start), keep, 3))
            cycles = len(out) * self.cycles
            dispatch.run(_scan_tasks, len(out), cycles, start, *arguments, limits, out)
            best = np.vstack([best, out[out[..., 0] > 0]])
            best = best[np.argsort(-best[:, 0], kind="stable")[:keep]]
        return best[best[:, 0] > _FLOOR * best[:, 0].max(initial=0)] * (unit**2, 1, 1)
