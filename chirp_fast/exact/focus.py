"""The rate that several chirps of a signal share, by the sharpness of its de-chirped spectrum.

This is contrast autofocus, as in ISAR. A chirp that runs across several tones can outscore each of
them, but only their own rate sharpens them all.
"""

import numpy as np

#: Most samples that are transformed, over all the rates.
_WORK = 1 << 20


def sharpest_rate(values: np.ndarray, guesses: np.ndarray) -> float:
    """Among the guesses and the rates about them, that with the greatest Σ |spectrum|⁴."""
    import scipy.fft

    length = len(values)
    step = 2 / length**2
    low, high = np.median(guesses) + np.array([-0.5, 0.5]) * min(
        np.pi / length, step * _WORK / length
    )
    rates = np.append(np.arange(low, high, step), guesses)
    squares = (np.arange(length) - length // 2) ** 2

    def sharpness(some: np.ndarray) -> np.ndarray:
        spectra = scipy.fft.fft(values * np.exp(-1j * np.outer(some, squares)), 2 * length)
        return (np.abs(spectra) ** 4).sum(axis=1)

    parts = np.array_split(rates, min(len(rates) * length // _WORK + 1, len(rates)))
    return float(rates[np.concatenate([sharpness(part) for part in parts]).argmax()])
