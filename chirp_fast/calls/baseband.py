"""The harmonics of a call, mixed down along its track and averaged over blocks."""

from functools import cache, lru_cache

import numpy as np

from ..kernels.mixing import mix_down
from ..kernels.smoothing import convolved
from ..search.seeds import SignalSeed

#: Blocks in the length of a window.
_BLOCKS = 8


@cache
def _hann(length: int) -> np.ndarray:
    taper = np.hanning(length // 2 * 2 + 3)[1:-1]
    return taper / taper.sum()


@lru_cache(maxsize=64)
def _edge_gains(length: int, count: int) -> np.ndarray:
    return 1 / convolved(np.ones((1, count)), _hann(length))


def smoothed(values: np.ndarray, length: int) -> np.ndarray:
    """Each row's means under a Hann window, of which only the part inside counts."""
    return convolved(values, _hann(length)) * _edge_gains(length, values.shape[1])


class Baseband:
    """`sums` has a complex amplitude for each of `orders` and each block between `edges`."""

    def __init__(
        self,
        values: np.ndarray,
        edges: np.ndarray,
        frequencies: np.ndarray,
        orders: np.ndarray,
        window: int,
    ) -> None:
        self.orders, self.middles = orders, (edges[:-1] + edges[1:] - 1) / 2
        self.size = float(edges[-1] - edges[0]) / len(frequencies)
        self.blocks = max(round(window / self.size), 2)
        """In a window."""
        self.phases, sums = mix_down(values, edges, frequencies, orders)
        """Of the track, at each edge."""
        self.sums = sums * (1 if np.iscomplexobj(values) else 2)
        self.powers = np.abs(smoothed(self.sums, self.blocks)) ** 2
        """Of each harmonic, over a window."""
        self.steady = np.sqrt(self.powers.sum(axis=0)) + 1e-30

    def amplitudes(self, length: int) -> np.ndarray:
        """Of all the harmonics together, over so many blocks."""
        waves = smoothed(self.sums, length)
        return np.sqrt((waves.real**2 + waves.imag**2).sum(axis=0)) + 1e-30

    def turns(self, length: int) -> np.ndarray:
        """The fundamental's unwrapped phase less the track's, over so many blocks, from the steps
        of all the harmonics in least squares."""
        waves = smoothed(self.sums, length)
        steps = waves[:, 1:] * waves[:, :-1].conj()
        weights = (np.abs(steps) / (np.abs(steps).max(initial=0) + 1e-300)) ** 2 + 1e-60
        turns = self.orders @ (weights * np.angle(steps)) / (self.orders**2 @ weights)
        return np.append(0, np.cumsum(turns))


def block_edges(start: int, stop: int, window: int, period: float) -> np.ndarray:
    """Of about equal blocks, for a call that was traced in this window.

    A block of one period parts the harmonics, and the negative frequencies from them.
    """
    size = min(max(min(window / _BLOCKS, (stop - start) / 100), period), window / 3)
    count = min(max(round((stop - start) / size), 4), stop - start)
    return start + np.arange(count + 1) * (stop - start) // count


def wave_of(values: np.ndarray, seed: SignalSeed) -> np.ndarray:
    """What lies along the harmonics of a seed's track, in its box."""
    from scipy.signal import oaconvolve

    samples, wave = values[slice(*seed.box[2:])], np.zeros(seed.box.shape[1], complex)
    taper = _hann(seed.window)
    for order in range(1, len(seed.harmonics) + 1):
        carrier = np.exp(1j * order * seed.phases())
        wave += carrier * oaconvolve(samples * carrier.conj(), taper, "same")
    return wave if np.iscomplexobj(values) else 2 * wave.real
