"""Whether an image's noise is a camera's, in which case a plain fit would be time lost."""

import numpy as np

from ..inputs.samples import Samples

#: On fewer samples the plain fit costs too little to be worth skipping.
_LEAST_SAMPLES = 1 << 16
#: How many tiles are tried, how many must serve, and the samples along each.
_TILES, _LEAST_TILES, _SIDE = 25, 5, 16
#: In three tiles of four, optics and compression leave the middle of the band this many times
#: above its end. A strong chirp does so only where its own frequency lies there.
_REDNESS = 1.75
#: Below this share of the variance there is no noise, only the window's leakage.
_LEAKAGE = 1e-7

#: Over the middle of the image, and on no lattice, on which a chirp's frequency could repeat.
_PLACES = (np.arange(1, _TILES + 1) ** 1.5 * np.array([[0.7548776662], [0.5698402910]])) % 1
_PLACES = (1 + 4 * _PLACES) / 6
_WINDOW = np.outer(*[np.blackman(_SIDE + 2)[1:-1]] * 2)
_RADII = np.hypot(np.fft.fftfreq(_SIDE)[:, None], np.fft.rfftfreq(_SIDE))
_MIDDLE, _END = (_RADII > 0.17) & (_RADII < 0.3), _RADII > 0.45


def looks_photographed(samples: Samples) -> bool:
    """From the spectra of a few tiles, by quantiles, which the chirps themselves hardly move."""
    if samples.count < _LEAST_SAMPLES or samples.is_complex or min(samples.grid) < 4 * _SIDE:
        return False
    rows, columns = (
        (shares * (side - _SIDE)).astype(int)[:, None] + np.arange(_SIDE)
        for shares, side in zip(_PLACES, samples.grid, strict=True)
    )
    places = rows[:, :, None], columns[:, None]
    tiles = samples.planes[0][places]
    if samples.weights is not None:
        tiles = tiles[(samples.weights[0][places] == 1).all(axis=(1, 2))]
    if len(tiles) < _LEAST_TILES:
        return False
    power = np.abs(np.fft.rfft2((tiles - tiles.mean(axis=(1, 2), keepdims=True)) * _WINDOW)) ** 2
    middle, end = (np.sort(power[:, band])[:, band.sum() // 3] for band in (_MIDDLE, _END))
    is_noisy = end > _LEAKAGE * (_WINDOW**2).sum() * tiles.var()
    verdicts = (middle > _REDNESS * end)[is_noisy]
    return len(verdicts) >= _LEAST_TILES and bool(verdicts.mean() >= 0.75)
