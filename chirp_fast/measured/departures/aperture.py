"""Where a pattern in an image is seen: grow it outwards for as long as it foretells the data.

That needs no idea of the surround, which may be dark, lit or textured, nor of the rim's shape.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ...model.fringes import Box
from ..draft import Draft, Stage, constant
from ..fields import Field
from ..trial import Trial, pattern_of, residual_of

#: Each side of the box moves out by this share of its length in a step.
_REACH = 0.2
#: A cell disagrees once its smooth misfit has this share of the squared envelope. An absent
#: pattern gives 0.5, and a phase error of 0.65 radians gives this.
_MISFIT = 0.2
#: Where the envelope is faint, this share of its typical square counts instead.
_FAINT_SQUARE = 0.4
#: A cell also needs so many times the mean misfit, and what its own noise would give.
_ABOVE_TYPICAL, _ABOVE_NOISE = 5.0, 10.0
#: Smaller cells are judged together with their neighbours.
_CELL_SAMPLES = 64
#: Where the envelope has this share of its typical square, a cell also disagrees if it lacks this
#: share of the pattern: the first among real misfit, the second in white noise.
_CLEAR_SQUARE, _ABSENT = 0.12, (0.55, 0.35)
#: Among real misfit it agrees all the same if it plainly holds this share of it, in phase.
_THERE = 0.25
#: Cells between the fitted region and a surround, or a misfit of so many squared envelopes.
_KEEP_OFF, _GROSS_MISFIT = 2, 1.5
#: A pattern has faded where its envelope is below this share of the typical one.
_FADED = 0.04
#: Growth ends when a step changes less than this share of the region.
_AT_REST = 0.015
#: Holes below this share of the region are dust or scratches, not the surround.
_SMALL_HOLE = 0.01
#: Fringes that were lost matter once they cover this share of the fitted area.
_LOST_AREA = 0.1
#: Samples a side on which the rim is traced.
_RIM_SIDE = 320
#: There a sample is strange beyond so many standard deviations, and the rim lies where this share
#: of the neighbours are.
_STRANGE, _RIM_SHARE = 3.0, 0.4
#: Or where the pattern adds to the squared residual by this share of its own square.
_RIM_LOSS = 0.01
#: The fit keeps off the rim until the residual's mean there is below this share of its spread, and
#: its mean square below this multiple; by at most this share of the aperture's size, and by at
#: least a third of that, since a supple phase can hide a soft rim.
_RIM_BIAS, _RIM_EXCESS, _WIDEST_RIM = 0.3, 1.5, 0.06

_SQUARE = np.ones((3, 3), bool)


def _around(*maps: np.ndarray) -> np.ndarray:
    """Sums over each cell and its neighbours."""
    return ndimage.uniform_filter(np.array(maps), (1, 3, 3), mode="constant") * 9


def _misfits(trial: Trial) -> tuple[np.ndarray, np.ndarray]:
    """The mean square of the residual's smooth part about each cell, and what noise gives."""
    residuals, waves, squares = trial.sums
    maps = np.array([residuals[..., 0], residuals[..., 1], waves[..., 0], squares])
    if trial.draft.cells.sizes.mean() * trial.draft.share < _CELL_SAMPLES:
        maps = _around(*maps)
    weights = np.maximum(maps[2].real, 1e-9)
    smooth = abs(maps[0]) ** 2 + abs(maps[1]) ** 2 * (1 if trial.scene.is_complex else 2)
    total = maps[3].real / weights
    return np.minimum(smooth / weights**2, total), total / np.maximum(weights, 1)


def _presence(trial: Trial, known: Trial) -> tuple[np.ndarray, np.ndarray]:
    """Cells where the foretold pattern is plainly there, whatever the lighting; and those where
    most of it is plainly missing. `known` is the trial before it was widened."""
    level, variance, is_white = known.noise()[0], known.rss / known.weight, known.is_white
    residuals, waves, squares = trial.sums
    a, gain = trial.draft.amplitudes, 1 if trial.scene.is_complex else 0.5
    mean, beside, weight, wave, mirror, total = _around(
        residuals[..., 0], residuals[..., 1], waves[..., 0], waves[..., 1], waves[..., 2], squares
    )
    weight = np.maximum(weight.real, 1e-9)
    energy = gain * (weight + mirror.real * (gain < 1))
    scatter = (total.real - np.abs(mean) ** 2 / weight) / weight
    level = np.maximum(scatter * gain, level)
    lack = -beside.real
    is_absent = (lack > _ABSENT[is_white] * a * energy) & (lack**2 > _ABOVE_NOISE * level * energy)

    # A regression on the wave and a local mean, where the cells hold enough of a cycle for it.
    spread = 1 - np.abs(wave / weight) ** 2
    energy = gain * weight * np.maximum(spread, 1e-9)
    size = a + (beside - mean * wave.conj() / weight) / energy
    is_there = (spread > 0.6) & (abs(size) > _THERE * np.abs(a))
    is_there &= abs(size) ** 2 * energy > 2 * _ABOVE_NOISE * level
    # A rim can pass for a fringe, by about its height over the cycles that the cells span.
    steps = 3 * np.array(trial.draft.box.shape) / a.shape / math.tau
    cycles = np.hypot(*(trial.draft.frequencies * steps[:, None, None]))
    is_there &= (abs(size) * cycles) ** 2 > 4 * (scatter - variance)
    # Shifted fringes might be the next cycle's, unless the region already lies all around them.
    is_enclosed = ndimage.binary_fill_holes(trial.draft.region)
    return is_there & (is_enclosed | (size.real > np.abs(size.imag) / 2)), is_absent


def _touched(draft: Draft) -> list[np.ndarray]:
    """The envelope where the region meets the top, bottom, left and right of its box."""
    sides = (0, ...), (-1, ...), (..., 0), (..., -1)
    return [np.abs(draft.amplitudes[side][draft.region[side]]) for side in sides]


def is_local(draft: Draft, frame: Box) -> bool:
    """Whether the pattern has faded away inside the frame, with nothing in its way."""
    inner = [side for side, a, b in zip(_touched(draft), draft.box, frame, strict=True) if a != b]
    return bool(inner) and all(map(len, inner))


def _next_box(trial: Trial) -> Box:
    draft, frame = trial.draft, trial.scene.box
    height, width = draft.box.shape
    is_large = height * width > math.prod(frame.shape) / 2
    noisy = math.sqrt(trial.noise()[0] * 100 / trial.weight)
    faded = max(_FADED * trial.typical**0.5, min(2 * noisy, trial.typical**0.5 / 3))
    may_fade = is_local(draft, frame) and not is_large
    steps = np.rint(_REACH * np.array([-height, height, -width, width])).astype(int)
    steps *= [len(side) > 0 and not (may_fade and side.mean() < faded) for side in _touched(draft)]
    return Box(*(draft.box + steps).tolist()).meet(frame) or frame


def tightened(draft: Draft) -> Box:
    """The box without what lies far outside the region."""
    return draft.cells.around(ndimage.maximum_filter(draft.region, 2 * _KEEP_OFF + 9))


def _attached(chosen: np.ndarray, anchor: np.ndarray, is_clear: np.ndarray) -> np.ndarray:
    """The patches that touch the anchor, or show the pattern clearly beyond a vane or a bar."""
    labels, count = ndimage.label(chosen)
    sizes, anchored, clear = (
        np.bincount(labels[chosen & each], minlength=count + 1)
        for each in (chosen, anchor, is_clear)
    )
    return chosen & ((anchored > anchored.max() / 10) | (2 * clear > sizes))[labels]


def _without_specks(chosen: np.ndarray) -> np.ndarray:
    eroded = ndimage.binary_erosion(chosen, _SQUARE, border_value=1)
    return ndimage.binary_dilation(eroded, _SQUARE)


def revise(trial: Trial) -> Trial | None:
    draft, scene = trial.draft, trial.scene
    if draft.is_signal or draft.seen is not None:
        return None
    typical = float((_misfits(trial)[0] * trial.weights).sum()) / trial.weight
    box = _next_box(trial)
    wide = trial if box == draft.box else Trial(scene, draft.on(box))
    misfits, noise = _misfits(wide)
    squares = wide.draft.amplitudes**2 / trial.typical
    allowed = _MISFIT * (1 + scene.is_complex) * np.maximum(squares, _FAINT_SQUARE) * trial.typical
    is_clear = (squares > _CLEAR_SQUARE) & (wide.draft.amplitudes > 0)
    agrees = misfits <= allowed + _ABOVE_TYPICAL * typical + 2 * _ABOVE_NOISE * noise
    is_there, is_absent = _presence(wide, trial)
    is_absent &= is_clear
    agrees = (is_there & ~(is_absent & trial.is_white)) | (agrees & ~is_absent)
    old = wide.draft.region
    near = ndimage.maximum_filter(old, 2 * round(_REACH * len(old)) + 1)
    region = _attached(_without_specks(near & agrees), old, is_clear)
    # A rim's own cells would bend the envelope and the lighting down, and let the surround in.
    is_rim = near & ~agrees & (_surround(region) | (misfits > _GROSS_MISFIT * trial.typical))
    region = _attached(
        region & ~ndimage.binary_dilation(is_rim, iterations=_KEEP_OFF), old, is_clear
    )
    changes = (region & ~old).sum()
    if region.sum() < old.sum() * (1 + _AT_REST if draft.stage is Stage.STIFF else 0.25):
        return None
    if box == draft.box and changes <= _AT_REST * old.sum() and region.sum() > 0.9 * old.sum():
        return None
    return Trial(scene, replace(wide.draft, region=region), wide)


def _surround(chosen: np.ndarray) -> np.ndarray:
    """What lies outside the chosen samples, but for small holes and thin cracks."""
    reach = max(min(chosen.shape) // 40, 1)
    size, inner = 2 * reach + 1, (slice(2 * reach, -2 * reach),) * 2
    outside = ndimage.minimum_filter(np.pad(~chosen, 2 * reach, constant_values=True), size)
    labels, _ = ndimage.label(ndimage.maximum_filter(outside, size)[inner])
    sizes = np.bincount(labels.ravel()) / max(chosen.sum(), 1)
    at_edge = np.concatenate([labels[0], labels[-1], labels[:, 0], labels[:, -1]])
    is_large = sizes > _SMALL_HOLE
    is_large[at_edge] = sizes[at_edge] > _SMALL_HOLE / 5
    is_large[0] = False
    return is_large[labels]


def unexplained_beyond(trial: Trial) -> float:
    """The power of what varies where the pattern has faded or ended, beyond the noise's, as a share
    of the pattern's. It is large where the fit has lost fringes that go on."""
    draft, scene = trial.draft, trial.scene
    if draft.is_signal or (draft.seen is None and draft.box != scene.box):
        return 0.0
    is_out = ndimage.minimum_filter(trial.weights == 0, 5)
    is_faded = (trial.weights > 0) & (draft.amplitudes < (_CLEAR_SQUARE * trial.typical) ** 0.5)
    # Outside, the fitted lighting and pattern mean nothing, so only the data's scatter counts.
    dark, flat = (Field.like(constant(zero), draft.box, 0) for zero in (0j, 0.0))
    bare = Trial(scene, replace(draft, lighting=dark, envelope=flat, inside=None, budget=0))
    mean, weight, total = _around(bare.residuals[..., 0], bare.weights, bare.sums[2])
    weight = np.maximum(weight.real, 1e-9)
    scatter = (total.real - np.abs(mean) ** 2 / weight) / weight
    power = np.where(is_out, scatter, trial.sums[2] / np.maximum(trial.weights, 1e-9))
    lost = (is_out | is_faded) & (bare.weights > 0)
    if lost.sum() < _LOST_AREA * np.count_nonzero(trial.weights):
        return 0.0
    noise = (trial.sums[2] * draft.amplitudes**2).sum() / (trial.care.sum() + 1e-300)
    return float(
        (np.median(power[lost]) - noise)
        * trial.care.sum()
        / (trial.energy * trial.typical + 1e-300)
    )


def extent(trial: Trial, inside: bool = False) -> np.ndarray | None:
    """Booleans like the box: where the pattern is seen, or fitted. None without an aperture."""
    draft = trial.draft
    if draft.seen is not None or draft.region.all() or is_local(draft, trial.scene.box):
        return draft.inside if inside else draft.seen
    surround = _surround(draft.region)
    return draft.cells.at(~surround, *draft.box.indices) if surround.any() else None


def _margin(
    residual: np.ndarray, depths: np.ndarray, fair: np.ndarray, spread: float, is_white: bool
) -> int:
    """The depth from the rim, in steps, beyond which the residual is as it is inside."""
    most = max(round(_WIDEST_RIM * math.sqrt(fair.sum())), 2)
    shells = np.minimum(np.ceil(depths[fair]), most + 1).astype(int)
    values = np.clip(residual[fair] / spread, -2 * _STRANGE, 2 * _STRANGE)
    counts = np.bincount(shells, minlength=most + 2) + 1e-9
    means, squares = (np.bincount(shells, each, most + 2) / counts for each in (values, values**2))
    chance = 3 / np.sqrt(counts) if is_white else 1.0
    odd = np.abs(means) > np.maximum(_RIM_BIAS, chance)
    odd |= is_white & (squares > squares[-1] * np.maximum(_RIM_EXCESS, 1 + 2 * chance))
    odd[: max(most // 3, 1) + 1], odd[-1] = True, False
    return int(np.argmin(odd)) - 1


def trace_rim(trial: Trial) -> Trial | None:
    """From the region's cells to the rim's samples, or from one tracing to a better one."""
    draft, scene = trial.draft, trial.scene
    if draft.is_signal:
        return None
    everywhere = np.ones_like(draft.region)
    is_open = draft.seen is None and (
        is_local(draft, scene.box) or not _surround(draft.region).any()
    )
    if is_open:
        return (
            None if draft.region.all() else Trial(scene, replace(draft, region=everywhere), trial)
        )
    step = -(-max(draft.box.shape) // _RIM_SIDE)
    rows, columns = (each[step // 2 :: step] for each in draft.box.indices)
    planes = residual_of(scene, draft)[:, step // 2 :: step, step // 2 :: step]
    used = scene.weights[np.ix_(rows, columns)] > 0
    if draft.inside is None:
        core = draft.cells.at(~_surround(draft.region), rows, columns)
    else:
        core = draft.inside[step // 2 :: step, step // 2 :: step]
    sizes = np.sqrt((planes**2).mean(axis=0))
    spread = float(np.quantile(sizes[core & used], 0.683)) + scene.floor**0.5
    cell = max(round(max(core.shape) / len(draft.region)), 1)
    strange = ndimage.uniform_filter(
        (used & (sizes > _STRANGE * spread)).astype(np.float32), cell | 5
    )
    outer = ndimage.maximum_filter(core, (2 * _KEEP_OFF + 6) * cell + 1)
    inner = ndimage.minimum_filter(core, 2 * cell + 1, mode="nearest")
    pattern = pattern_of(scene, draft)[:, step // 2 :: step, step // 2 :: step]
    squares = (pattern**2).sum(axis=0)
    gains = np.clip(2 * (pattern * planes).sum(axis=0) + squares, -squares, squares)
    gains = ndimage.uniform_filter(gains * used, cell | 5)
    is_absent = (gains < -_RIM_LOSS * trial.typical) & (trial.typical > spread**2)
    if draft.seen is not None:  # Only plain evidence moves a rim out, or it would creep.
        power = ndimage.uniform_filter(squares, cell | 5)
        is_there = (gains > power / 3) & (power > _CLEAR_SQUARE * trial.typical)
        outer &= is_there | draft.seen[step // 2 :: step, step // 2 :: step]
    labels, _ = ndimage.label(inner | (outer & (strange < _RIM_SHARE) & ~is_absent))
    seen = ~_surround(np.isin(labels, np.unique(labels[inner])) & (labels > 0))
    if seen.all() or not seen.any():
        return Trial(scene, replace(draft, region=everywhere, seen=None, inside=None))
    depths = ndimage.distance_transform_edt(seen)
    inside = depths > _margin(planes[0], depths, seen & used, spread, trial.is_white)
    if draft.inside is not None and (inside != core).sum() < _AT_REST * core.sum():
        return None
    down, across = (
        np.minimum(np.arange(side) // step, count - 1)
        for side, count in zip(draft.box.shape, seen.shape, strict=True)
    )
    seen, inside = (each[down][:, across] for each in (seen, inside))
    return Trial(scene, replace(draft, region=everywhere, seen=seen, inside=inside))
