"""What a NumPy or SciPy user would write instead."""

import math

import numpy as np
import scipy.fft


def floor(y: np.ndarray) -> np.ndarray:
    """One real FFT on one thread: the unit in which large fits are priced."""
    return scipy.fft.rfft2(y, workers=1)


def dechirp_search(y: np.ndarray) -> list[tuple[float, float]]:
    """The baseline: each axis's periodogram peak (frequency, rate), by de-chirping and FFTs."""
    peaks = []
    for lines in (y.T, y):
        data = np.ascontiguousarray(lines, np.complex64)
        length = data.shape[1]
        squares = np.arange(1.0, length + 1) ** 2
        best = (-math.inf, 0.0, 0.0)
        for rate in np.arange(length**2 // 8) * (4 * math.pi / length**2):
            chirp = np.exp(-1j * rate * squares).astype(np.complex64)
            spectra = scipy.fft.fft(data * chirp, 2 * length, workers=2).view(np.float32)
            power = np.einsum("ij,ij->j", spectra, spectra).reshape(-1, 2).sum(axis=1)
            best = max(best, (power.max(), power.argmax() * math.pi / length, rate))
        peaks.append(best[1:])
    return peaks


def _strongest_tone(values: np.ndarray, padding: int) -> np.ndarray:
    """The 2-D frequency of the highest peak, from a padded FFT and a parabola on each axis."""
    height = np.abs(np.fft.fft2(values, [padding * (side + side % 2) for side in values.shape]))
    row, column = np.unravel_index(height.argmax(), height.shape)
    tone = []
    for line, at in ((height[:, column], row), (height[row], column)):
        before, top, after = line.take([at - 1, at, at + 1], mode="wrap")
        tone.append((at + (after - before) / (2 * (2 * top - before - after))) / len(line))
    return math.tau * np.array(tone)


def polynomial_phase_transform(y: np.ndarray, padding: int = 8) -> tuple[float, ...]:
    """Friedlander and Francos's estimate of (α, β, γ, δ, μ) for one complex chirp.

    It uses a lag of 1, the only one that covers the whole range of the rates.
    """
    twice_beta, mu = _strongest_tone(y[1:] * y[:-1].conj(), padding)
    _, twice_delta = _strongest_tone(y[:, 1:] * y[:, :-1].conj(), padding)
    m, n = np.ogrid[1 : y.shape[0] + 1, 1 : y.shape[1] + 1]
    beta, delta = twice_beta / 2, twice_delta / 2
    tone = y * np.exp(-1j * (beta * m**2 + delta * n**2 + mu * m * n))
    alpha, gamma = _strongest_tone(tone, padding)
    return alpha, beta, gamma, delta, mu
