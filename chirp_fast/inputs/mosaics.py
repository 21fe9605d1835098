"""Raw colour mosaics: one scene, seen through another gain at each site of a 2 × 2 cell.

A chirp near the Nyquist corner also sets the sites' means apart. But it is added to the scene and
leaves the contrast alike at every site, whereas a colour filter scales mean and contrast together.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from ..model.doubt import Doubt

#: The fewest samples along a side that are judged, and the most.
_SMALLEST, _LARGEST = 32, 512
#: Pairs of rows in a first glance, and the least spread of their sites' means, over the largest.
_GLANCE, _UNEQUAL = 16, 0.03
#: Standard errors by which the gains must differ.
_SIGNIFICANT = 6
#: Bins of the spectrum with so many times its median power hold the scene.
_STRONG = 5
#: How far the means, in the whole and in its parts, and the gains of the two green sites may
#: stray from what a Bayer filter gives, as a share of their spread.
_STRAY = 0.15
#: With less contrast than this share of the means' spread, there is no scene to judge by.
_FLAT = 0.005
#: A site with less than this share of the largest gain is dark.
_DARK = 0.01


class Mosaic(NamedTuple):
    """The mean, the gain over the mean gain, and the noise's variance, at each of 2 × 2 sites."""

    means: np.ndarray
    gains: np.ndarray
    variances: np.ndarray

    def balanced(self, image: np.ndarray) -> np.ndarray:
        """The image as it would be with the mean gain at every site."""
        means, gains = (_tiled(each, image.shape) for each in self[:2])
        return (image - means) / gains + self.means.mean()

    def weights(self, shape: tuple[int, ...]) -> np.ndarray:
        """The relative inverse variances of the balanced image."""
        return _tiled(self.gains**2 / self.variances, shape)

    @property
    def doubt(self) -> Doubt:
        gains = ", ".join(f"{gain:.2g}" for gain in self.gains)
        return Doubt(
            "mosaic",
            f"The image is a raw colour mosaic, with gains of {gains} in each 2 × 2 cell. They "
            "were evened out, so amplitudes and the residual are those at the mean gain.",
        )


def _tiled(cell: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    return np.tile(cell.reshape(2, 2), [side // 2 + 1 for side in shape])[: shape[0], : shape[1]]


def _has_unequal_sites(image: np.ndarray) -> bool:
    """Whether some rows look like counts of light whose mean depends on the site."""
    rows, columns = (side // 2 * 2 for side in image.shape)
    step = 2 * max(rows // (2 * _GLANCE), 1)
    sites = [image[row:rows:step, column:columns:2] for row in (0, 1) for column in (0, 1)]
    sums = [float(site.sum()) for site in sites]
    if np.isnan(sum(sums)):
        sums = np.sum(sites, axis=(1, 2), where=np.isfinite(sites).all(axis=0)).tolist()
    return -_UNEQUAL * max(sums) < min(sums) < (1 - _UNEQUAL) * max(sums) and (
        sum(sums) > 0.8 * sum(float(np.nansum(np.abs(site))) for site in sites)
    )


def _brightest_sites(image: np.ndarray) -> np.ndarray:
    """The four sites of the brightest of nine windows, along a first axis."""
    rows, columns = (min(side, _LARGEST) // 2 for side in image.shape)
    starts = ({max(side - _LARGEST, 0) * at // 4 * 2 for at in range(3)} for side in image.shape)
    windows = (image[top:, left:][: 2 * rows, : 2 * columns] for top, left in product(*starts))
    window = max(windows, key=lambda each: np.nansum(each[::7, ::7]))
    return window.reshape(rows, 2, columns, 2).transpose(1, 3, 0, 2).reshape(4, rows, columns)


@np.errstate(all="ignore")
def find_mosaic(image: np.ndarray, missing: np.ndarray | None = None) -> Mosaic | None:
    """The mosaic, if the sites' means are a black level plus a multiple of their contrasts.

    Raises ValueError if some sites are dark, since the others then cannot tell aliases apart.
    """
    if image.ndim != 2 or image.dtype.kind == "c" or min(image.shape) < _SMALLEST:
        return None
    if not _has_unequal_sites(image):
        return None
    sites = _brightest_sites(image if missing is None else np.where(missing, np.nan, image))
    # The brightest site is the first to saturate.
    known = (sites < np.nanmax(sites, initial=-np.inf)).all(axis=0) & np.isfinite(sites).all(axis=0)
    means = sites[:, known].sum(axis=1) / known.sum()
    varying = np.where(known, sites - means[:, None, None], 0)
    # The contrast is the root of the power above the noise, in the same bins at each site.
    taper = np.outer(*(np.hanning(side + 2)[1:-1] for side in known.shape))
    power = np.abs(np.fft.rfft2(varying * taper)).reshape(4, -1) ** 2
    floors, total = np.median(power, axis=1) / np.log(2), power.sum(axis=0)
    strong = total > _STRONG * np.median(total)
    gains = np.sqrt((power[:, strong].sum(axis=1) - strong.sum() * floors).clip(0))
    spread, slope = np.ptp(gains), np.cov(gains, means)[0, 1] / gains.var(ddof=1)
    black = means - slope * gains
    # In each of 4 × 4 parts, the sites' means depart from those of the whole as their gains do.
    edges = [np.arange(4) * side // 4 for side in known.shape]
    parts = np.add.reduceat(np.add.reduceat(varying, edges[0], 1), edges[1], 2).reshape(4, -1)
    strays = (parts - np.outer(gains, gains @ parts) / (gains @ gains)) * 16 / known.sum()
    if not (
        spread > _SIGNIFICANT * np.sqrt(2 * floors.max())
        and varying.std() > _FLAT * np.ptp(means)
        and min(abs(gains[0] - gains[3]), abs(gains[1] - gains[2])) < _STRAY * spread
        and 0 < slope * gains.max() < 1.3 * means.max()
        and max(np.ptp(black), 3 * strays.std()) < _STRAY * np.ptp(means)
    ):
        return None
    if gains.min() < _DARK * gains.max():
        row, column = divmod(int(gains.argmax()), 2)
        raise ValueError(
            "the image is a raw colour mosaic with no light at some of its sites; pass the "
            f"brightest site alone, y[{row}::2, {column}::2], whose pixels are twice as far apart"
        )
    # Without noise, the floors are only the taper's leakage.
    return Mosaic(means, gains / gains.mean(), floors + floors.mean() / 10 + 1e-12 * total.max())
