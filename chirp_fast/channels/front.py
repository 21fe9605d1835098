"""`fit_channels`: check the channels, select their chirps, and state a `Fit` for each."""

import os
from dataclasses import replace
from inspect import signature
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..checks import whole_number
from ..exact.refine.problem import Problem
from ..exact.search import build_ladder, full_cost
from ..exact.shapes import clusters
from ..fitting import audited, fit
from ..inputs.arrays import as_numbers
from ..inputs.containers import Unpacked, unpack
from ..inputs.options import check_combination, check_options
from ..inputs.samples import prepare
from ..kernels import dispatch
from ..limits import MAX_CHANNELS, MIN_LENGTH
from ..model.doubt import Doubt
from ..result.assembly import build_fit
from ..result.band import within_band
from ..result.fit import Fit
from ..runtime.blas import one_blas_thread
from ..runtime.progress import progress_bar
from .findings import channel_findings
from .selection import JointSelector
from .solver import JointProblem

_NOT_PLAIN = Doubt(
    "not_plain",
    "may be a part of one pattern that ends, fades or bends, which the clearest channel shows when "
    "fitted alone. Crop to where the pattern is steady, or fit each channel alone.",
)


def fit_channels(
    y: ArrayLike | str | os.PathLike[str],
    n_components: int | None = None,
    *,
    axis: int = 0,
    mask: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    **options: Any,
) -> list[Fit]:
    """Find the plain chirps that several signals or images share.

    The channels have the same frequencies and rates, and each has its own amplitudes, background
    and noise. Together they show chirps that are too faint for any one of them.

    Parameters
    ----------
    y : array_like or path
        2-D for signals and 3-D for images, real or complex. A file gives its audio channels, its
        colours, its columns or its frames.
    n_components : int, optional
        How many chirps to fit. By default as many as are significant in the channels together.
    axis : int, optional
        The axis that counts the channels.
    mask, weights : array_like, optional
        As for `fit`; shaped like `y`, or like one channel.
    **options
        The other options of `fit`, but for `start`. The model is plain, and the method joint.
        Without `max_components`, the count passes ten only while plain chirps describe the data.

    Returns
    -------
    list of Fit
        One for each channel. Their components are in one order, that of their joint strength.

    Examples
    --------
    >>> import chirp_fast as cf
    >>> y = [cf.synthesize(500, [(A, 0, 0.5, 1e-3)], sigma=0.1, seed=A) for A in (1, 2)]
    >>> left, right = (each.components[0] for each in fit_channels(y))
    >>> left.beta == right.beta, round(right.amplitude / left.amplitude, 1)
    (True, 2.0)
    """
    if unknown := options.keys() - signature(check_options).parameters.keys():
        raise TypeError(f"fit_channels takes the options of fit, got {min(unknown)!r}")
    checked = check_options(n_components, **options)
    if checked.method != "joint" or (checked.phase_degree or 2) > 2:
        raise ValueError("channels share plain chirps, so they need method='joint', phase_degree=2")
    if isinstance(y, str | os.PathLike):
        from ..readers.multichannel import read_channels

        y, axis = read_channels(y, axis or None), 0  # type: ignore[assignment]
    channels, prepared = _apart(y, axis, mask, weights), []
    for number, (given, left_out, weight) in enumerate(channels):
        try:
            prepared.append(
                prepare(given, left_out, center=checked.degree is not None, weights=weight)
            )
            check_combination(prepared[-1][0], checked)
        except ValueError as error:
            raise ValueError(f"channel {number}: {error}") from None
    if all(samples.is_constant for samples, _ in prepared):
        return [
            fit(given, n_components, mask=left_out, **options) for given, left_out, _ in channels
        ]
    first, cross_term = prepared[0][0], checked.cross_term
    checked = checked.for_data(len(first.shape), first.is_complex, given.sample_rate)
    checked = replace(checked, model="auto")  # So that no doubt advises it.
    ladder = build_ladder(first.grid, first.is_complex, cross_term, checked.search, checked.rates)
    with (
        progress_bar(checked.progress, lambda: full_cost(ladder)) as on_progress,
        dispatch.using(checked.workers, on_progress),
        one_blas_thread(),
    ):
        problems = [
            Problem(s, cross_term, checked.degree, checked.choose_degree) for s, _ in prepared
        ]
        joint = JointProblem([each for each in problems if not each.samples.is_constant])
        selector, fits = JointSelector(joint, checked, ladder, gives_up=True), []
        results = channel_findings(selector, model := selector.grown(), problems)
        for (_, data), (findings, is_clean) in zip(prepared, results, strict=True):
            result = build_fit(findings, joint.frame, checked, data, given.jitter)
            result = result if is_clean else audited(result, replace(checked, n_components=None))
            fits.append(within_band(result, checked.band))
    if clusters(model) and not selector.has_given_up:
        # Close chirps can add up to any envelope. The fit of one channel weighs that against them.
        loudest = max(model.parts, key=lambda part: part.solution.gains.sum() / (part.rss or 1))
        given, left_out, weight = channels[problems.index(loudest.problem)]
        alone = fit(given, mask=left_out, weights=weight, **options)
        if any(each.estimator != "exact" for each in alone.patterns):
            doubts = [(k, _NOT_PLAIN) for k in range(len(fits[0].patterns))]
            return [replace(each, _doubts=(*each._doubts, *doubts)) for each in fits]
    return fits


def _apart(y: Any, axis: Any, mask: Any, weights: Any) -> list[tuple[Any, Any, Any]]:
    """Each channel with its mask and weights. One that is all left out becomes zeros."""
    held = unpack(np.ma.stack(y) if isinstance(y, list | tuple) and any(map(np.ma.isMA, y)) else y)
    values = as_numbers("y", held.values)
    if values.ndim not in (2, 3) or not values.size:
        raise ValueError(f"y must be a stack of signals or of images, got shape {values.shape}")
    axis = whole_number("axis", axis, -values.ndim, values.ndim - 1)
    count = values.shape[axis]
    if count > MAX_CHANNELS or values.size < count * MIN_LENGTH:
        raise ValueError(
            f"axis {axis} of shape {values.shape} must count up to {MAX_CHANNELS:,} channels, of "
            f"{MIN_LENGTH} samples or more; give the axis that does"
        )

    def split(array: Any) -> Any:
        return np.moveaxis(array, axis, 0) if np.shape(array) == values.shape else [array] * count

    channels = []
    for own, gaps, left_out, weight in zip(
        *map(split, (values, held.missing, mask, weights)), strict=True
    ):
        if any(map(np.all, (np.isnan(own), gaps, left_out, np.equal(weight, 0)))):
            own, gaps, left_out, weight = np.zeros_like(own), None, None, None
        channels.append((Unpacked(own, gaps, held.sample_rate, held.jitter), left_out, weight))
    return channels
