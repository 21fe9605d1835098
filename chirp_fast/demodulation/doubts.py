"""Reasons why a demodulated phase may be wrong, each with what to try."""

import math
from collections.abc import Iterator

import numpy as np

from ..model.doubt import Doubt
from .filtering import LEAST_CLEARANCE, STEPS
from .grids import Mesh, local_mean, points
from .ground import AS_NOISE, FLAT_SCALE, Ground, fit_ground, has_rival, smooth_share
from .sideband import Sideband
from .tracking import out_of_band

#: The band's edge holds more than noise where it has so many times the noise's power over a
#: resolution, and matters where it also has this share of the fringes' power: 0.3 rad of phase.
_EDGE_OVER_NOISE, _EDGE_OVER_FRINGES = 6.0, 0.2
#: Doubts about the band need this share of the fringes; every sharp edge touches some.
_NOTABLE_SHARE = 0.005
#: Fringes outside the band are worth a doubt from this share of the energy inside it; the rim of
#: a pupil gives up to 2 %.
_STRAY_ENERGY = 0.05
#: The edges of a frame reach a resolution into it from each side, which is most of a smaller one.
_FEW_RESOLUTIONS = 3
#: A step of so many radians, which may as well be one of 2π less, dims the fringes by over this
#: share. The dip's square must be so many times the noise in an image, and in a signal, where
#: no line of dips confirms it.
_LEAST_STEP, _STEP_DIP, _DIP_OVER_NOISE = 1.1, 0.12, {False: 3, True: 16}
#: Under this SNR the phase's error is over 0.3 rad.
_WEAK = 6
#: A phase with less of its variance in the next four degrees is a modulation about its trend.
_MODULATION = 0.3
#: Ground with more of its variance in the next two is uneven. That matters where it is under this
#: share of the fringes, since the error from a wide object's tail is many times what is seen.
_UNEVEN, _AMPLE_GROUND = 0.55, 0.7
#: A later frame's ground may be this much less flat than three times the first's, in radians.
_UNEVEN_DRIFT = 0.1


def _where(grid: Mesh, flagged: np.ndarray) -> str:
    """Name the flagged point that is nearest to the median of them all."""
    return _among(points(grid, flagged), len(flagged) == 1)


def _among(places: np.ndarray, is_signal: bool) -> str:
    row, column = places[np.abs(places - np.median(places, axis=0)).sum(axis=1).argmin()]
    return f"sample {column:.0f}" if is_signal else f"row {row:.0f}, column {column:.0f}"


def band_doubts(sideband: Sideband) -> Iterator[Doubt]:
    """Yield doubts about the filter: overlapping orders, a small frame, or fringes cut off."""
    from scipy.ndimage import maximum_filter, minimum_filter

    band, seen, name = sideband.filter, sideband.seen, sideband.frame.name
    name = "the data" if name == "y" else f"the {name}"
    # Within 2 cutoffs another order as wide as the flat part of the band would reach the band.
    # Where only part of the frame is so near, the order itself must all but reach it.
    limit = 2 if np.median(band.clearance[seen]) < 2 else LEAST_CLEARANCE
    is_near = (band.clearance < limit) & maximum_filter(seen, 2 * STEPS + 1)
    if not band.is_complex and (share := is_near.mean()) > _NOTABLE_SHARE:
        yield Doubt(
            "overlap",
            f"The sidebands overlap in {share:.1%} of {name}, as at {_where(band.grid, is_near)}: "
            "the fringes there are too near zero frequency or their own alias. The phase there is "
            "unsure or NaN; give a larger resolution.",
        )
    if (count := max(band.shape) / band.resolution) < _FEW_RESOLUTIONS:
        yield Doubt(
            "few_fringes",
            f"The frame is only {count:.1f} resolutions across, so the phase is blurred, and rests "
            "on fringes extrapolated past the edges. Record more fringes, or use fit.",
        )
    share, places = out_of_band(sideband)
    if share > _STRAY_ENERGY:
        yield Doubt(
            "stray_fringes",
            f"Fringes with {share:.0%} as much energy lie outside the band in {name}, as at "
            f"{_among(places, sideband.is_signal)}, and the phase is NaN there. They are closed, "
            "bent too far, or another pattern; use fit for them.",
        )
    inner = minimum_filter(seen, 2 * STEPS + 1)  # A rim has all frequencies.
    edge, power = (local_mean(v, seen, STEPS + 1) for v in (sideband.edge_power, sideband.power))
    is_cut = (edge > _EDGE_OVER_NOISE * np.median(sideband.noise[seen])) & (
        edge > _EDGE_OVER_FRINGES * power
    )
    is_cut &= inner
    # Fringes that leave the band matter however small the place, and though they are not seen.
    is_leaving = sideband.is_leaving & maximum_filter(seen, STEPS + 1)
    is_leaving &= inner | ~maximum_filter(minimum_filter(~seen, 4 * STEPS + 1), 6 * STEPS + 1)
    is_cut |= is_leaving
    if (share := is_cut.sum() / seen.sum()) > _NOTABLE_SHARE or is_leaving.any():
        yield Doubt(
            "band_edge",
            f"The band's edge holds more than noise in {100 * share:.2g}% of the fringes of "
            f"{name}, as at {_where(band.grid, is_cut)}: the object is too steep or too fine for a "
            f"resolution of {band.resolution:.3g} samples, or the sidebands overlap. The phase "
            "there is blurred and may miss whole turns; try another resolution, or finer fringes.",
        )


def sharp_steps(field: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Where the phase steps within a resolution, down the rows of `field`.

    The field then crosses a chord, and dims; where the phase is resolved it follows the circle.
    """
    found, reach = np.zeros(field.shape, bool), STEPS // 2
    before, middle, after = field[: -2 * reach], np.s_[reach:-reach], field[2 * reach :]
    sides = np.minimum(np.abs(before), np.abs(after))
    dip = sides - np.abs(field[middle])
    at = np.nonzero(
        (dip > _STEP_DIP * sides) & (dip**2 > _DIP_OVER_NOISE[1 in field.shape] * noise[middle])
    )
    found[middle][at] = np.abs(np.angle(after[at] * before[at].conj())) > _LEAST_STEP
    return found


def unwrapping_doubts(
    grid: Mesh, phase: np.ndarray, parts: np.ndarray, snr: np.ndarray, steps: np.ndarray | bool
) -> Iterator[Doubt]:
    """Yield doubts where the unwrapped `phase` steps or jumps, or crosses a gap or a fade.

    `parts` labels the connected regions with fringes. All the arrays are on `grid`.
    """
    from scipy.ndimage import label, maximum_filter

    seen, is_weak = parts > 0, snr < _WEAK
    jumps = np.zeros(seen.shape, bool)
    jumps[1:] = (np.abs(np.diff(phase, axis=0)) > math.pi) & seen[1:] & seen[:-1]
    jumps[:, 1:] |= (np.abs(np.diff(phase)) > math.pi) & seen[:, 1:] & seen[:, :-1]
    walls = steps & seen | jumps
    if len(phase) == 1:  # A signal has no second path to disagree with; it slips in a fade.
        walls |= seen & (snr < 1)
    # A step, or a jump where the errors are large anyway, matters if no path leads round it.
    is_cut = walls.any() and label(seen & ~maximum_filter(walls, 3))[1] > parts.max()
    jumps = walls if is_cut else jumps & ~maximum_filter(is_weak, 3)
    if count := label(jumps, np.ones((3, 3)))[1]:
        yield Doubt(
            "unwrapping",
            f"Unwrapping is unsure at {count} place{'s' * (count > 1)}, as at "
            f"{_where(grid, jumps)}, where the fringes fade, break or step. The phase beyond may "
            "be off by whole turns; field is not affected. Mask those places, or on a carrier try "
            "another resolution.",
        )
    if (count := parts.max()) > 1:
        yield Doubt(
            "parts",
            f"The fringes lie in {count} separate parts, so unwrapping between them is unsure: "
            "each is put within half a turn of zero, and may be off by whole turns.",
        )


def lacks_ground(ground: Ground) -> bool:
    """Whether an image has no ground, even an uneven one, and is no modulation about its trend."""
    if ground.is_found or ground.scale < FLAT_SCALE or len(ground.design.down) == 1:
        return False
    if smooth_share(ground, 4) < _MODULATION:
        return False
    uneven = fit_ground(ground.design.of_degree(6), ground.phases)
    return not uneven.is_found or uneven.members.mean() < _AMPLE_GROUND


def _is_uneven(ground: Ground) -> bool:
    """Whether the phase is so far from flat that the polynomial may hold part of an object."""
    if not ground.is_found:
        return ground.scale > FLAT_SCALE or smooth_share(ground, 4) > _MODULATION
    area, border = ground.members.mean(), ground.members @ ground.phases.weights
    if ground.scale > AS_NOISE * ground.phases.noise and (area + border) / 2 < _AMPLE_GROUND:
        return True
    return area < _AMPLE_GROUND and smooth_share(ground, 2) > _UNEVEN


def ground_doubts(ground: Ground, drift: Ground | None) -> Iterator[Doubt]:
    """Yield a doubt if the carrier, or a later frame's `drift`, may hold some object."""
    degree = ground.design.degree
    if degree < 2:  # The user chose to leave the curvature in.
        return
    is_image = len(ground.design.down) > 1  # A signal's modulation needs no ground.
    if is_image and _is_uneven(ground):
        yield Doubt(
            "no_ground",
            f"No flat ground was found: the phase strays by {ground.scale:.2g} rad from a carrier "
            f"of degree {degree}, so what was removed may hold part of the object. Give a "
            "reference, or a higher carrier_degree for an uneven carrier.",
        )
    elif ground.is_found and has_rival(ground):
        yield Doubt(
            "two_grounds",
            "Two smooth surfaces share the border, and either may be the empty ground; the one "
            "with more of it was removed. Give a reference, or mask the other.",
        )
    elif (
        is_image
        and drift
        and drift.scale > 2 * ground.scale
        and (drift.scale > _UNEVEN_DRIFT + 3 * ground.scale or _is_uneven(drift))
    ):
        yield Doubt(
            "no_ground",
            f"No flat ground was found: the phase strays by {drift.scale:.2g} rad from the "
            "earlier frame's carrier, so the offset and tilt that were removed may be the "
            "object's. If the set-up has changed, find the carrier anew.",
        )
