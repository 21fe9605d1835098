"""`locate`: search block by block, fit window by window, and hand each fit over as it comes."""

import math
import os
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, closing
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..batch import map_ordered
from ..checks import positive_number, probability, switch, whole_number
from ..inputs.options import check_band, check_rates, check_sample_rate, signal_settings
from ..model.fringes import Box
from ..readers import open_record
from ..result.fit import Fit
from ..runtime.blas import one_blas_thread
from ..runtime.progress import samples_bar
from . import particles, sweeps
from .blocks import Wanted, blocks_of
from .pulses import PulseWindows
from .source import Source
from .windows import SeedWindow

#: Fewest samples in a pattern whose size is given: the shortest stretch that is sought.
_SMALLEST = 16
#: Starting workers costs about as much as fitting so many windows.
_WORTH_WORKERS = 8
#: Samples searched here before workers are forked, so that they start with the kernels loaded.
_WARM_UP = 1 << 12


def check_wanted(
    size: Any,
    rates: Any,
    false_alarm: Any,
    workers: Any,
    sample_rate: Any = None,
    band: Any = None,
    gap: Any = None,
) -> Wanted:
    return Wanted(
        None if size is None else whole_number("size", size, _SMALLEST),
        check_rates(rates),
        probability("false_alarm", false_alarm),
        None if workers is None else whole_number("workers", workers, 1),
        check_sample_rate(sample_rate),
        check_band(band),
        0.0 if gap is None or gap == 0 else positive_number("gap", gap),
    )


def locate(
    y: ArrayLike | str | os.PathLike[str],
    *,
    size: int | None = None,
    rates: tuple[float, float] | None = None,
    false_alarm: float = 0.01,
    mask: ArrayLike | None = None,
    workers: int | None = None,
    progress: bool = False,
    sample_rate: float | None = None,
    band: tuple[float, float] | None = None,
    gap: float | None = None,
) -> Iterator[Fit]:
    """Find every pulse of a long record, or every particle of a large frame.

    Parameters
    ----------
    y : array_like or path
        1-D or 2-D, real or complex. Memory maps and WAV, FLAC, ``.npy``, HDF5 and SigMF files are
        read in blocks, and may have any size.
    size : int, optional
        The rough extent of a pattern in samples, if known. It saves time.
    rates : (float, float), optional
        Bounds on the rate in rad/sample²; magnitudes for real data.
    false_alarm : float, optional
        Accepted probability that noise alone yields any pattern in the whole record.
    mask : array_like of bool, optional
        True where a sample is to be left out.
    workers : int, optional
        Cores; by default all that the process may use. The result does not depend on it.
    progress : bool, optional
        Show a bar on standard error if the work takes over a second.
    sample_rate : float, optional
        Of a signal, in Hz. It overrides the data's own, and the result keeps it.
    band : (float, float), optional
        Only calls whose fundamental or a strong harmonic enters this band of a signal are sought.
        In Hz where a sample rate is known, and else in cycles a sample. An edge past half the
        sample rate means up to there.
    gap : float, optional
        Shorter rests do not part a call, so that the notes of a song come as one row. In seconds
        where a sample rate is known, and else in samples.

    Yields
    ------
    Fit
        Of one window, with the patterns that belong to it, stated in the indices of the whole.
        No pattern comes twice, and a signal's windows come in time order.

    Examples
    --------
    >>> import chirp_fast as cf
    >>> y = cf.synthesize(50_000, [], sigma=0.1, seed=0)
    >>> for start in (7000, 31_000):
    ...     y[start : start + 500] += cf.synthesize(500, [(1, 0, 0.5, 0.002)])
    >>> [round(found.patterns[0].support[0].start, -1) for found in cf.locate(y)]
    [7000, 31000]
    """
    wanted = check_wanted(size, rates, false_alarm, workers, sample_rate, band, gap)
    progress = switch("progress", progress)

    def fits() -> Iterator[Any]:
        with ExitStack() as stack:
            data = stack.enter_context(open_record(y)) if isinstance(y, str | os.PathLike) else y
            found = located(Source.of(data, mask), wanted, progress)
            yield None
            yield from found

    # Bad input is refused by this call, and a file is closed even if no fit is asked for.
    next(stream := fits())
    return stream


def _mapped(
    function: Callable[[Wanted, Any], Any], wanted: Wanted, items: Iterable[Any], at_once: bool
) -> Generator[Any, None, None]:
    """The results in order: from workers with a thread each, or from here with all threads."""
    if not at_once:
        for item in items:
            with one_blas_thread():
                result = function(wanted, item)
            yield result
        return
    task = partial(function, wanted._replace(workers=1))
    with closing(map_ordered(task, items, workers=wanted.workers)) as results:
        for result in results:
            if isinstance(result, Exception):
                raise result
            yield result


def _fits(
    fit_window: Callable[[Wanted, Any], Fit],
    source: Source,
    wanted: Wanted,
    windows: list[SeedWindow],
) -> Generator[Fit, None, None]:
    # The first is fitted here, which loads the kernels for the workers.
    for part in (windows[:1], windows[1:]):
        items = ((window, source.read(window.box)) for window in part)
        yield from _mapped(fit_window, wanted, items, len(part) >= _WORTH_WORKERS)


def located(source: Source, wanted: Wanted, progress: bool) -> Iterator[Fit]:
    """The fits of checked data. Options that do not suit the data are refused at once."""
    kind = source.values.ndim, source.values.dtype.kind == "c"
    rate, band = signal_settings(wanted.sample_rate, wanted.band, *kind, source.timing.sample_rate)
    if wanted.gap and source.values.ndim != 1:
        raise ValueError("gap is a rest between the calls of a signal, and y is an image")
    wanted = wanted._replace(sample_rate=rate, band=band, gap=wanted.gap * (rate or 1))
    return _located(source, wanted._replace(jitter=source.timing.jitter), progress)


def _located(source: Source, wanted: Wanted, progress: bool) -> Iterator[Fit]:
    whole, blocks = source.box, list(blocks_of(source.box))
    wanted = wanted._replace(blocks=len(blocks))
    front: Any = particles
    gatherer: Any = particles.ParticleWindows()
    if source.values.ndim == 1:
        front, gatherer = sweeps, PulseWindows(whole, source.values.dtype.kind == "c", wanted.gap)
        if len(blocks) > 1:
            noise = np.random.default_rng(0).standard_normal(_WARM_UP)
            sweeps.search_block(wanted, (Box(0, 1, 0, _WARM_UP), noise))
    items = ((block.box, source.read(block.box)) for block in blocks)
    with (
        samples_bar(progress, math.prod(whole.shape)) as advance,
        closing(_mapped(front.search_block, wanted, items, len(blocks) > 1)) as searches,
    ):
        for block, seeds in zip(blocks, searches, strict=True):
            windows = gatherer.add(block, seeds)
            step = math.prod(block.core.shape) / (len(windows) + 1)
            advance(step)
            with closing(_fits(front.fit_window, source, wanted, windows)) as fits:
                for window, fit in zip(windows, fits, strict=True):
                    advance(step)
                    if fit.components:
                        yield fit.shifted(source.corner(window.box))
