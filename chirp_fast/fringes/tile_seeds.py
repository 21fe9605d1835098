"""Seeds from the tile map: the unwrapped phase of each of its strongest regions."""

import math

import numpy as np
from scipy import ndimage

from ..inputs.samples import from_planes
from ..model.cells import IMAGE_CELLS, Cells
from ..model.frame import terms
from ..model.fringes import Box
from ..model.regions import depths, eroded, filled, holes_in
from ..search.tiles import TileMap, map_tiles
from .seeds import PatchSeed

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
    distances = depths(np.pad(inside, 1), max(inside.shape))[1:-1, 1:-1]
    cores, count = ndimage.label(
        distances >= min(max(neck, _NECK) / 2 + 0.5, 0.8 * distances.max())
    )
    if count > 1:
        parts = filled(cores, cores > 0)
        inside = inside & (parts == np.bincount(parts[inside], gains[inside]).argmax())
    parts = ndimage.label(inside)[0]
    return parts == np.bincount(parts[parts > 0], gains[parts > 0]).argmax()


def _seed(tiles: TileMap, is_chosen: np.ndarray, frame: Box, is_complex: bool) -> PatchSeed | None:
    peaks = tiles.peaks.take(is_chosen)
    energies = (peaks.amplitudes * peaks.steps) ** 2
    typical = (peaks.amplitudes * peaks.shares) @ energies / (peaks.shares @ energies)
    is_chosen = is_chosen & (tiles.peaks.amplitudes > _FAINT * typical)
    peaks = tiles.peaks.take(is_chosen)
    spans = [((at - peaks.steps).min(), (at + peaks.steps).max()) for at in peaks.places.T]
    box = Box(*(round(end) for span in spans for end in span)).meet(frame) or frame
    cells = Cells.over(box, IMAGE_CELLS)
    nearest = tiles.on_grid(is_chosen, *cells.middles)
    local, (rows, columns) = tiles.peaks.take(nearest), cells.middles
    phases = local.phases + local.frequencies[..., 0] * (rows[:, None] - local.places[..., 0])
    phases += local.frequencies[..., 1] * (columns - local.places[..., 1])

    inside = nearest >= 0
    # Where a cycle has slipped, or two patterns meet, the phase jumps.
    for axis, at in enumerate(cells.middles):
        known, flat, slopes = (
            each.swapaxes(0, axis) for each in (nearest >= 0, phases, local.frequencies[..., axis])
        )
        jumps = flat[1:] - flat[:-1] - (slopes[1:] + slopes[:-1]) * (at[1:] - at[:-1])[:, None] / 2
        inside.swapaxes(0, axis)[1:] &= ~(known[:-1] & (np.abs(jumps) > math.pi / 2))
    if not eroded(inside, _NECK // 2).any():
        return None
    gains = local.amplitudes**2 * cells.sizes / (2 - is_complex)
    period = math.tau / np.median(np.abs(local.frequencies.view(complex)[inside]))
    inside = _strongest_part(inside, gains, _NECK_PERIODS * period / cells.sizes.mean() ** 0.5)

    gain = float(gains[inside].sum())
    # A tile that is half outside an aperture still shows its fringes, so keep well within the rim.
    solid = np.pad(inside | (holes_in(inside) > 0), 1)
    solid[0], solid[-1], solid[:, 0], solid[:, -1] = np.equal(box, frame)
    if not solid.all():
        spacing = box.shape[0] / len(rows), box.shape[1] / len(columns)
        distances = depths(solid, math.hypot(*box.shape), spacing)[1:-1, 1:-1]
        inside &= distances >= np.minimum(2 * local.steps, distances[inside].max() / 2)

    down, across = np.nonzero(inside)
    offsets = rows[down] - box.top, columns[across] - box.left
    design = terms(*((at - side // 2) / side for at, side in zip(offsets, box.shape, strict=True)))
    design -= design.mean(axis=0)
    quadratic = np.linalg.solve(design.T @ design + 1e-9 * np.eye(5), phases[inside] @ design)
    return PatchSeed(
        box, quadratic / terms(*np.array(box.shape)), gain, track=phases, inside=inside
    )


def find_fringes(planes: np.ndarray, used: np.ndarray, least: float = 0) -> list[PatchSeed]:
    """Seeds for the fringes that are visible in an image, whatever their phase.

    Those that explain less than the sum of squares `least` may be passed over.
    """
    is_complex, frame = len(planes) == 2, Box(0, used.shape[0], 0, used.shape[1])
    if (tiles := map_tiles(from_planes(planes), used, math.sqrt(2 * least / planes.size))) is None:
        return []
    # No seed gains more than its peaks, each as far as a corner tile reaches.
    bounds = np.bincount(tiles.regions, (1.5 * tiles.peaks.amplitudes * tiles.peaks.steps) ** 2)
    seeds = (
        _seed(tiles, tiles.regions == region, frame, is_complex)
        for region in tiles.strongest(_MOST_REGIONS, _LEAST_CYCLES)
        if bounds[region] / (2 - is_complex) >= least
    )
    return [seed for seed in seeds if seed]
