"""Whether an image's noise is a camera's, in which case a plain fit would be time lost."""

import numpy as np

from ..inputs.samples import Samples

#: On fewer samples the plain fit costs too little to be worth skipping.
_LEAST_SAMPLES = 1 << 16
#: Tiles along each axis, and samples along each tile.
_TILES, _SIDE = 5, 16
#: Optics and compression leave the middle of the band this many times above its end.
_REDNESS = 3.0
#: Below this share of the variance there is no noise, only the window's leakage.
_LEAKAGE = 1e-7

_WINDOW = np.outer(*[np.blackman(_SIDE + 2)[1:-1]] * 2)
_RADII = np.hypot(np.fft.fftfreq(_SIDE)[:, None], np.fft.rfftfreq(_SIDE))
_MIDDLE, _END = (_RADII > 0.17) & (_RADII < 0.3), _RADII > 0.45


def looks_photographed(samples: Samples) -> bool:
    """From the spectra of a few tiles, by quantiles, which the chirps themselves hardly move."""
    if samples.count < _LEAST_SAMPLES or samples.is_complex or min(samples.grid) < 4 * _SIDE:
        return False
    rows, columns = (
        (np.arange(1, _TILES + 1) * (side - _SIDE) // (_TILES + 1))[:, None] + np.arange(_SIDE)
        for side in samples.grid
    )
    places = rows[:, None, :, None], columns[:, None, :]
    tiles = samples.planes[0][places].reshape(-1, _SIDE, _SIDE)
    if samples.weights is not None:
        tiles = tiles[(samples.weights[0][places] == 1).all(axis=(2, 3)).ravel()]
    if len(tiles) < _TILES:
        return False
    power = np.abs(np.fft.rfft2((tiles - tiles.mean(axis=(1, 2), keepdims=True)) * _WINDOW)) ** 2
    middle, end = (np.sort(power[:, band])[:, band.sum() // 3].mean() for band in (_MIDDLE, _END))
    return bool(middle > _REDNESS * end and end > _LEAKAGE * (_WINDOW**2).sum() * tiles.var())
