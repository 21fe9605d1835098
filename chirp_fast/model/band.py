"""The band of frequencies that the search of a signal is confined to."""

import math

import numpy as np

#: (low, high) in rad/sample; None stands for all frequencies.
Band = tuple[float, float] | None
#: A harmonic is strong from this share of the loudest one's power, 20 dB under it.
_STRONG = 0.01


def inside(frequencies: np.ndarray, band: tuple[float, float], is_complex: bool) -> np.ndarray:
    """Whether each frequency, as the samples show it, is in the band."""
    shown = (frequencies + math.pi) % math.tau - math.pi
    shown = shown if is_complex else np.abs(shown)
    return (shown >= band[0]) & (shown <= band[1])


def enters(track: np.ndarray, band: Band, is_complex: bool) -> bool:
    """Whether a continuous track, as the samples show it, is ever in the band."""
    if band is None:
        return True
    low, high = track.min(), track.max()
    # If neither extreme is inside, the track must pass an edge of the band, or of an alias.
    edges = np.array(band if is_complex else (*band, -band[0], -band[1]))
    passes = (edges - low) % math.tau <= high - low
    return bool(passes.any() or inside(np.array([low, high]), band, is_complex).any())


def is_heard(track: np.ndarray, powers: np.ndarray, band: Band, is_complex: bool) -> bool:
    """Whether a fundamental enters the band, or a strong one of the harmonics of these powers."""
    orders = np.flatnonzero(powers >= _STRONG * powers.max()) + 1
    return any(enters(order * track, band, is_complex) for order in {1, *orders.tolist()})


def confined(planes: np.ndarray, band: Band) -> np.ndarray:
    """A signal's planes, with only the part of their spectrum that is in the band."""
    if band is None:
        return planes
    is_complex = len(planes) == 2
    spectrum = np.fft.fft(planes[0] + 1j * planes[1] if is_complex else planes[0])
    spectrum *= inside(math.tau * np.fft.fftfreq(planes.shape[-1]), band, is_complex)
    values = np.fft.ifft(spectrum)
    return np.array([values.real, values.imag][: len(planes)], planes.dtype)
