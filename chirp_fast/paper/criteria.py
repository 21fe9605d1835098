"""The paper's two surfaces over frequency and rate."""

import numpy as np
from numpy.typing import ArrayLike

from ..inputs.samples import surface_arguments
from ..kernels.gram import chirp_power
from ..runtime.blas import one_blas_thread

#: Grid points for each row of the data from which a QR factorisation pays for itself.
_WORTH_FACTORING = 16


def condensed(columns: np.ndarray, points: int) -> tuple[np.ndarray, bool]:
    """Columns Y with the same ``Y·Yᴴ``, and so the same criteria, and whether they are triangular.

    They are reduced by a QR factorisation if that saves work over so many grid `points`.
    """
    length, width = columns.shape
    triangular = length <= 1.5 * width and points > _WORTH_FACTORING * length
    if triangular:  # Only Y·Yᴴ matters, and its triangular factor has half the entries or fewer.
        with one_blas_thread():
            columns = np.conj(np.linalg.qr(columns.conj().T, mode="r")).T
    return columns, triangular


def _power(
    columns: np.ndarray, frequencies: np.ndarray, rates: np.ndarray, project: bool
) -> np.ndarray:
    data = condensed(columns, len(frequencies) * len(rates))
    return chirp_power(*data, frequencies, rates, project)


def criterion(
    y: ArrayLike, frequencies: ArrayLike, rates: ArrayLike, *, axis: int = 0
) -> np.ndarray:
    """The paper's R: the sum of squares left when each line gets its own 1-D chirp fit.

    Where cos φ and sin φ are collinear, the fit uses the one column that remains.

    Parameters
    ----------
    y : array_like
        A complete signal or image, real or complex.
    frequencies, rates : array_like
        The grid: α and β for ``axis=0``, γ and δ for ``axis=1``.
    axis : int, optional
        The axis along which the phase runs.

    Returns
    -------
    numpy.ndarray
        Shaped ``(len(frequencies), len(rates))``.

    Examples
    --------
    >>> from chirp_fast import synthesize
    >>> y = synthesize((20, 30), [(2, 3, 1.5, 0.5, 2.5, 0.75)])
    >>> (criterion(y, [1.0, 1.5], [0.25, 0.5]) < 1e-6).tolist()
    [[False, False], [False, True]]
    """
    columns, frequencies, rates = surface_arguments(y, frequencies, rates, axis)
    if columns.dtype.kind == "c":
        explained = _power(columns, frequencies, rates, False) / len(columns)
    else:
        explained = _power(columns, frequencies, rates, True)
    return np.maximum(np.sum(np.abs(columns) ** 2) - explained, 0)


def periodogram(
    y: ArrayLike, frequencies: ArrayLike, rates: ArrayLike, *, axis: int = 0
) -> np.ndarray:
    """The paper's I: the chirp periodogram along one axis, summed over the other.

    It is ``2 / (MN) · Σ |Σ y exp(-iφ)|²``, with the inner sum along `axis`.

    Parameters
    ----------
    y : array_like
        A complete signal or image, real or complex.
    frequencies, rates : array_like
        The grid: α and β for ``axis=0``, γ and δ for ``axis=1``.
    axis : int, optional
        The axis along which the phase runs.

    Returns
    -------
    numpy.ndarray
        Shaped ``(len(frequencies), len(rates))``.

    Examples
    --------
    >>> periodogram(np.ones((4, 3)), [0.0], [0.0]).tolist()
    [[8.0]]
    """
    columns, frequencies, rates = surface_arguments(y, frequencies, rates, axis)
    return 2 / columns.size * _power(columns, frequencies, rates, False)
