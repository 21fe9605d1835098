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


def fourier_demodulation(y: np.ndarray, inside: np.ndarray, degree: int = 4) -> np.ndarray:
    """Takeda's method for open fringes, then unwrapping and a polynomial, within a known pupil."""
    from skimage.restoration import unwrap_phase

    spectrum = scipy.fft.fft2((y - y[inside].mean()) * inside)
    down, across = np.meshgrid(*map(np.fft.fftfreq, y.shape), indexing="ij")
    powers = np.abs(spectrum) ** 2 * (np.hypot(down, across) > 4 / min(y.shape))
    # The sideband is a half disc about the fringes' mean direction, out to twice their frequency.
    doubled = np.average((down + 1j * across) ** 2, weights=powers**2)
    along = ((down + 1j * across) / np.sqrt(doubled)).real
    is_kept = (along > 0.2) & (np.hypot(down, across) < 2 * abs(doubled) ** 0.5)
    wrapped = np.angle(scipy.fft.ifft2(spectrum * is_kept))
    phase = unwrap_phase(np.ma.array(wrapped, mask=~inside)).data
    rows, columns = (np.linspace(-1, 1, side) for side in y.shape)
    fitted = np.argwhere(inside)[::7].T
    design = np.polynomial.legendre.legvander2d(rows[fitted[0]], columns[fitted[1]], (degree,) * 2)
    terms = np.linalg.lstsq(design, phase[tuple(fitted)], rcond=None)[0].reshape(degree + 1, -1)
    return np.polynomial.legendre.leggrid2d(rows, columns, terms)


def strongest_ridge(y: np.ndarray, window: int = 256) -> tuple[np.ndarray, np.ndarray]:
    """ssqueezepy's one ridge through a whole record: samples, and cycles a sample there."""
    import ssqueezepy

    spectra = ssqueezepy.stft(y, window="hann", n_fft=window, hop_len=window // 2)
    frequencies = np.linspace(0, 0.5, len(spectra))
    with np.errstate(invalid="ignore"):  # It divides by the energy of digital silence.
        ridge = ssqueezepy.extract_ridges(spectra, frequencies, transform="stft", parallel=False)
    return np.arange(len(ridge)) * (window // 2), frequencies[ridge[:, 0]]
