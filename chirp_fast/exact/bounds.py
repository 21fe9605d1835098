"""How precisely the parameters can be known, before any data are taken."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ..checks import array_shape, positive_number, sample_type, switch
from ..inputs.arrays import as_mask
from ..inputs.samples import Samples, read_only
from ..model.component import Component, as_components
from ..model.coordinates import propagate, translate
from ..model.frame import POWERS, Frame, frame_for

Components = Iterable[Component | Sequence[float]]


def _check(
    shape: int | Sequence[int], components: Components, dtype: DTypeLike, cross_term: bool | None
) -> tuple[Frame, tuple[Component, ...]]:
    sides = array_shape(shape)
    chirps = as_components(components, len(sides))
    if any(chirp.amplitude == 0 for chirp in chirps):
        raise ValueError("components must have a positive amplitude, got one with A = B = 0")
    needed = any(chirp.mu for chirp in chirps)
    cross_term = needed if cross_term is None else switch("cross_term", cross_term)
    if cross_term and len(sides) == 1:
        raise ValueError(f"cross_term=True needs a 2-D shape, got {sides}")
    if needed and not cross_term:
        raise ValueError("components have a nonzero mu, so cross_term must be True or None")
    return frame_for(sides, sample_type(dtype).kind == "c", cross_term), chirps


def asymptotic_covariance(
    shape: int | Sequence[int],
    components: Components,
    sigma: float,
    *,
    dtype: DTypeLike = float,
    cross_term: bool | None = None,
) -> np.ndarray:
    """The covariance of the paper's limit theorems, ordered as ``params.ravel()``.

    The theorems give the frequencies and rates. The rows of A, B and μ are the same limit of the
    Fisher information. The arguments are those of `cramer_rao`.

    Examples
    --------
    >>> covariance = asymptotic_covariance((25, 25), [(2, 3, 1.5, 0.5, 2.5, 0.75)], 0.1)
    >>> f"{covariance[2, 2]:.2e} {covariance[3, 3]:.2e}"
    '7.56e-07 1.13e-09'
    """
    frame, chirps = _check(shape, components, dtype, cross_term)
    sigma = positive_number("sigma", sigma, or_zero=True)
    width = frame.width
    powers = np.vstack([(0, 0), POWERS[frame.active]])
    # The monomials' inner products on the unit square, in which the carriers have averaged out.
    inverse = np.linalg.inv(1 / np.prod(powers[:, None] + powers + 1, axis=2))
    inverse /= np.outer(*[np.prod(np.array(frame.grid, float) ** powers, axis=1)] * 2)
    polar = np.zeros((width, width))  # Relative amplitude, constant phase, the other entries.
    polar[0, 0], polar[1:, 1:] = 1, inverse
    polar *= (0.5 if frame.is_complex else 2) / math.prod(frame.shape)
    covariance = np.zeros((width * len(chirps),) * 2)
    for index, chirp in enumerate(chirps):
        jacobian = np.eye(width)
        jacobian[:2, :2] = (chirp.A, chirp.B), (chirp.B, -chirp.A)
        jacobian *= sigma / chirp.amplitude
        at = slice(index * width, (index + 1) * width)
        covariance[at, at] = propagate(jacobian, polar)
    return covariance


def cramer_rao(
    shape: int | Sequence[int],
    components: Components,
    sigma: float,
    *,
    dtype: DTypeLike = float,
    cross_term: bool | None = None,
    mask: ArrayLike | None = None,
) -> np.ndarray:
    """The Cramér-Rao bound in white Gaussian noise, exact at this size, without a background.

    Parameters
    ----------
    shape, components, sigma, dtype
        As for `synthesize`.
    cross_term : bool, optional
        Whether μ is a parameter; by default, if any component has a nonzero one.
    mask : array_like of bool, optional
        True where a sample is left out.

    Returns
    -------
    numpy.ndarray
        The covariance, ordered as ``params.ravel()``. It is NaN for parameters that the data
        would not determine, such as the frequencies of a checkerboard.

    Examples
    --------
    >>> bound = cramer_rao((100, 100), [(2, 3, 1.5, 0.5, 2.5, 0.75)], 1.0)
    >>> f"{bound[3, 3] ** 0.5:.1e}"
    '5.3e-06'
    """
    from .covariance import invert, natural_units
    from .refine.lighting import NONE, Lighting
    from .refine.objective import Objective

    frame, chirps = _check(shape, components, dtype, cross_term)
    sigma = positive_number("sigma", sigma, or_zero=True)
    if not chirps:
        return np.zeros((0, 0))
    weights = None
    if mask is not None:
        weights = read_only(
            (~as_mask(mask, frame.shape)).reshape(1, *frame.grid).astype(float, "C")
        )
    # The information does not depend on the data, so none are given.
    nothing = read_only(np.empty((0, *frame.grid)))
    samples = Samples(nothing, weights, frame.shape, math.prod(frame.shape), 0.0)
    phases, amplitudes = frame.from_public(chirps)
    objective = Objective(samples, frame, Lighting(samples, None, False), NONE)
    unit = np.abs(amplitudes).max()
    information = objective(phases, amplitudes / unit).information
    centred = natural_units(frame, invert(information, np.ones(len(information), bool)))
    params = np.column_stack(
        [amplitudes.real / unit, -amplitudes.imag / unit, phases[:, frame.active]]
    )
    _, jacobian = translate(params, frame.middle, frame.is_complex, reduce=False)
    units = np.tile([sigma] * 2 + [sigma / unit] * len(frame.active), len(chirps))
    return propagate(jacobian, centred) * np.outer(units, units) / (1 + frame.is_complex)
