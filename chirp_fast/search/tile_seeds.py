"""Seeds from the tile map: the unwrapped phase of each of its strongest regions."""

import math

import numpy as np
from scipy import ndimage

from ..inputs.samples import from_planes
from ..model.cells import CELLS, Cells
from ..model.frame import terms
from ..model.fringes import Box
from ..model.regions import holes_in
from .seeds import Seed
from .tiles import TileMap, map_tiles

#: Regions that are offered at a time; the rest come up again once these are subtracted.
_MOST_REGIONS = 3
#: A region whose phase runs through fewer cycles is an edge or a line.
_LEAST_CYCLES = 1.5
#: A seed ends where the amplitude falls below this share of its region's, since so faint a fringe
#: may be another pattern's.
_FAINT = 0.15
#: A neck of under so many cells, or periods, may be a chance link between two patterns, or a tile
#: that lies across an extremum of the phase and so joins the two sides with the wrong sign.
_NECK, _NECK_PERIODS = 5, 1.5


def _strongest_part(inside: np.ndarray, gains: np.ndarray, neck: float) -> np.ndarray:
    """The cells on the strongest side of every neck that is narrower than so many."""
    depths = ndimage.distance_transform_edt(np.pad(inside, 1))[1:-1, 1:-1]
    cores = ndimage.label(depths >= min(max(neck, _NECK) / 2 + 0.5, 0.8 * depths.max()))[0]
    nearest = ndimage.distance_transform_edt(
        cores == 0, return_distances=False, return_indices=True
    )
    parts = cores[tuple(nearest)]
    parts = ndimage.label(inside & (parts == np.bincount(parts[inside], gains[inside]).argmax()))[0]
    return parts == np.bincount(parts[parts > 0], gains[parts > 0]).argmax()


def _seed(tiles: TileMap, is_chosen: np.ndarray, frame: Box, is_complex: bool) -> Seed | None:
    peaks = tiles.peaks.take(is_chosen)
    energies = (peaks.amplitudes * peaks.steps) ** 2
    typical = np.average(peaks.amplitudes, weights=energies * peaks.shares)
    is_chosen = is_chosen & (tiles.peaks.amplitudes > _FAINT * typical)
    peaks = tiles.peaks.take(is_chosen)
    low, high = (
        (peaks.places - peaks.steps[:, None]).min(0),
        (peaks.places + peaks.steps[:, None]).max(0),
    )
    box = (
        Box(*np.rint([low[0], high[0], low[1], high[1]]).astype(int).tolist()).meet(frame) or frame
    )
    cells = Cells.over(box, CELLS[False])
    nearest = tiles.on_grid(is_chosen, *cells.middles)
    local, places = (
        tiles.peaks.take(nearest),
        np.stack(np.meshgrid(*cells.middles, indexing="ij"), -1),
    )
    phases = local.phases + (local.frequencies * (places - local.places)).sum(axis=-1)

    inside = nearest >= 0
    for axis in (0, 1):  # Where a cycle has slipped, or two patterns meet, the phase jumps.
        known, flat, slopes, at = (
            each.swapaxes(0, axis)
            for each in (nearest >= 0, phases, local.frequencies[..., axis], places[..., axis])
        )
        jumps = np.diff(flat, axis=0) - (slopes[1:] + slopes[:-1]) / 2 * np.diff(at, axis=0)
        inside.swapaxes(0, axis)[1:] &= ~(known[:-1] & (np.abs(jumps) > math.pi / 2))
    if not ndimage.minimum_filter(inside, _NECK).any():
        return None
    gains = local.amplitudes**2 * cells.sizes / (2 - is_complex)
    period = math.tau / np.median(np.hypot(*local.frequencies[inside].T))
    inside = _strongest_part(inside, gains, _NECK_PERIODS * period / cells.sizes.mean() ** 0.5)

    gain = float(gains[inside].sum())
    # A tile that is half outside an aperture still shows its fringes, so keep well within the rim.
    at_frame = np.reshape(np.equal(box, frame), (2, 2)).astype(int)
    filled = np.pad(inside | (holes_in(inside) > 0), 1 - at_frame)
    if not filled.all():
        depths = ndimage.distance_transform_edt(filled, np.divide(box.shape, cells.shape))
        depths = depths[1 - at_frame[0, 0] :, 1 - at_frame[1, 0] :][
            : len(inside), : inside.shape[1]
        ]
        inside &= depths >= np.minimum(2 * local.steps, depths[inside].max() / 2)

    offsets = places[inside] - (box.top + box.shape[0] // 2, box.left + box.shape[1] // 2)
    scales = np.append(1, terms(*np.array(box.shape)))
    design = np.column_stack([np.ones(len(offsets)), terms(*offsets.T)]) / scales
    quadratic = np.linalg.lstsq(design, phases[inside], rcond=None)[0] / scales
    return Seed(box, quadratic[1:], gain, track=phases, inside=inside)


def find_fringes(planes: np.ndarray, used: np.ndarray, least: float = 0) -> list[Seed]:
    """Seeds for the fringes that are visible in an image, whatever their phase.

    Those under the amplitude `least` may be passed over.
    """
    if (tiles := map_tiles(from_planes(planes), used, least)) is None:
        return []
    frame = Box(0, used.shape[0], 0, used.shape[1])
    seeds = (
        _seed(tiles, tiles.regions == label, frame, len(planes) == 2)
        for label in tiles.strongest(_MOST_REGIONS, _LEAST_CYCLES)
    )
    return [seed for seed in seeds if seed]
