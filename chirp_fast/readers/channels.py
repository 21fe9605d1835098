"""From the planes of a picture, or the channels of a signal, to one array of samples."""

import math
from collections.abc import Callable
from itertools import combinations

import numpy as np

from .common import position
from .options import FileProblem, flag
from .record import Block, Record, held

#: Weights of red, green and blue in ITU-R BT.601, which JPEG and Pillow use.
LUMA = (0.299, 0.587, 0.114)
_COLOURS = {"red": 0, "r": 0, "green": 1, "g": 1, "blue": 2, "b": 2}
_SIDES = {"left": 0, "right": 1}
#: For each EXIF orientation from 2: the step along the rows, and the quarter turns that follow.
_ORIENTATIONS = {2: (-1, 0), 3: (1, 2), 4: (-1, 2), 5: (-1, 1), 6: (1, 3), 7: (-1, 3), 8: (1, 1)}
#: Samples compared at a time to learn whether channels are equal.
_COMPARED = 1 << 18
#: Correlation of signs below which two planes are out of phase: steps of 120° give -1/3.
_OPPOSED = -0.15
#: Samples along each axis that are enough to measure that correlation.
_JUDGED_SIDE = 256


def join_iq(real: np.ndarray, imaginary: np.ndarray) -> np.ndarray:
    """Join two real arrays, I and Q, into one complex array."""
    if real.dtype.kind == "c":
        raise FileProblem("the samples are complex already; leave out channel='iq'")
    values = real.astype(complex)
    values.imag = imaginary
    return values


def _equal(one: np.ndarray, other: np.ndarray) -> bool:
    return np.array_equal(one, other, equal_nan=one.dtype.kind in "fc")


def pick_channel(planes: np.ndarray, channel: str | None) -> np.ndarray:
    """One of the channels along the last axis, or the two of them as complex samples."""
    count = planes.shape[-1]
    if channel is None:
        if all(_equal(planes[..., 0], planes[..., at]) for at in range(1, count)):
            return planes[..., 0]
    elif channel == "iq" and count == 2:
        return join_iq(planes[..., 0], planes[..., 1])
    elif (place := position(str(_SIDES.get(channel, channel)), count)) is not None:
        return planes[..., place]
    if count == 1:
        raise FileProblem(f"there is one channel only, so channel={channel!r} names nothing")
    wrong = "" if channel is None else f", none of them {channel!r}"
    choices = "left, right or iq" if count == 2 else f"a number from 0 to {count - 1}"
    raise FileProblem(f"there are {count} channels{wrong}; pass {flag('channel')} with {choices}")


def from_channels(
    load: Callable[[Block], np.ndarray], shape: tuple[int, ...], count: int, channel: str | None
) -> Record:
    """`pick_channel` for samples still in their file; `load` gives a last axis of `count`."""
    rows = max(1, _COMPARED // math.prod(shape[1:]))
    if channel is not None:
        pick_channel(np.zeros((1, count)), channel)
    elif count > 1:
        for start in range(0, shape[0], rows):
            pick_channel(load((slice(start, min(start + rows, shape[0]), 1),)), None)
    return Record(shape, lambda block: pick_channel(load(block), channel or "0"))


def reason_against_colour(planes: np.ndarray, *, declared: bool) -> str | None:
    """Why three or four planes look like frames, such as phase steps, if they do.

    Planes that a file `declared` to be colour may have any alpha.
    """
    if planes.dtype.kind == "c":
        return None if declared else "it is complex"
    if planes.shape[-1] == 4 and not declared:
        alpha = planes[..., 3]
        if 2 * np.count_nonzero((alpha == alpha.max()) | (alpha == 0)) < alpha.size:
            return "its last plane does not look like opacity"
    steps = [-(-side // _JUDGED_SIDE) for side in planes.shape[:2]]
    some = np.nan_to_num(planes[:: steps[0], :: steps[1], :3].astype(float), posinf=0, neginf=0)
    # Differences between neighbours, since lighting and apertures are common to all planes.
    # Only their signs, or the aperture's edge would outweigh the fringes.
    signs = np.sign(np.vstack([np.diff(some, axis=axis).reshape(-1, 3) for axis in (0, 1)]))
    for one, other in combinations(signs.T, 2):
        count = np.count_nonzero(one * other)
        if (one * other).sum() < min(_OPPOSED * count, -4 * math.sqrt(count)):
            return "its planes rise where others fall, like phase steps"
    return None


def _luma(colours: np.ndarray) -> np.ndarray:
    red, green, blue = np.moveaxis(colours, -1, 0)
    if _equal(red, green) and _equal(red, blue):
        return red
    luma = np.zeros(red.shape, np.result_type(red, float))
    for weight, plane in zip(LUMA, (red, green, blue), strict=True):
        luma += np.multiply(plane, weight, dtype=luma.dtype)
    return luma


def blank_out(values: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """`values` with NaN where `missing`; they become floats only if some are."""
    return np.where(missing, np.nan, values) if missing.any() else values


def from_picture(pixels: np.ndarray, channel: str | None, orientation: object = 1) -> Record:
    """Reduce grey or RGB pixels, each with or without a last plane of alpha, to one plane."""
    pixels = np.atleast_3d(pixels)
    count = pixels.shape[-1]
    colours = 3 if count >= 3 else 1
    notes = []
    if channel in (None, "luma"):
        place = None if colours == 3 else 0
    elif channel in _COLOURS:
        place = _COLOURS[channel] % colours
    elif channel in ("alpha", "a") and count > colours:
        place = colours
    elif (place := position(str(channel), count)) is None:
        choices = ("red, green, blue" if colours == 3 else "0") + ", alpha" * (count > colours)
        raise FileProblem(
            f"the picture has no channel {channel!r}; pass {flag('channel')} with one of: {choices}"
        )
    values = _luma(pixels[..., :3]) if place is None else pixels[..., place]
    if count > colours and place != colours:
        clear = pixels[..., colours] == 0
        if clear.all():
            raise FileProblem("every pixel is transparent; save the picture without alpha")
        if clear.any():
            values = blank_out(values, clear)
            notes.append(f"Transparent pixels are left out: {np.count_nonzero(clear):,} of them.")
    if isinstance(orientation, int) and orientation in _ORIENTATIONS:
        step, turns = _ORIENTATIONS[orientation]
        values = np.rot90(values[:, ::step], turns)
        notes.append("The picture was turned as its orientation tag asks, as a viewer shows it.")
    return held(values).noting(*notes)
