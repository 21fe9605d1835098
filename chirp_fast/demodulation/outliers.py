"""Samples far outside the range of the fringes about them: hot pixels, clicks, overrange codes."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

#: Tukey's fences lie so many interdecile ranges outside the deciles: 3.8 amplitudes of fringes, or
#: 5 deviations of noise, from their mean.
_FENCE = 1.5
#: Outliers are at most this share of the samples; more may be the lines of a grating.
_MOST = 0.05
#: Samples so many times farther out than all the others are outliers even in a patch, as where a
#: glint saturates; past the second factor they are codes, which may replace every crest.
_GAP, _CODE_GAP = 8, 1000


def _fences(low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return low - _FENCE * (high - low), high + _FENCE * (high - low)


def find_outliers(values: np.ndarray, deciles: np.ndarray, low: float, high: float) -> np.ndarray:
    """The flat indices of the outliers among real `values`, which lie from `low` to `high`.

    Their nine `deciles`, which may be rough, rule out most frames at no cost.
    """
    least, most = _fences(deciles[0], deciles[8])
    if least <= low and high <= most and high - low < _CODE_GAP * (deciles[6] - deciles[2]):
        return np.zeros(0, int)
    distances = np.abs(values - deciles[4]).ravel()
    is_apart = distances > distances.max() / 2
    rest = distances.max(initial=0, where=~is_apart)
    gap = _GAP if is_apart.mean() < _MOST else _CODE_GAP
    is_apart &= 0 < rest < distances.max() / gap and is_apart.mean() < 0.3
    far = np.flatnonzero(((values < least) | (values > most)).ravel() & ~is_apart)
    far = far[distances[far].argsort()[-1 - int(_MOST * values.size) :]]
    # The window holds a tenth more than a bad column of an image, or six samples of a signal.
    window = np.minimum(values.shape, 15 if len(values) > 1 else 65)
    corners = np.transpose(np.unravel_index(far, values.shape)) - window // 2
    rows, columns = np.clip(corners, 0, values.shape - window).T
    nearby = sliding_window_view(values, window)[rows, columns].reshape(len(far), window.prod())
    least, most = _fences(*np.quantile(nearby, (0.1, 0.9), axis=1, method="nearest"))
    own = values.flat[far]
    return np.append(np.flatnonzero(is_apart), far[(own < least) | (own > most)])
