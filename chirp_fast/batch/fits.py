"""`fit_many`: many fits at once, in order and lazily."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sized
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial
from inspect import signature
from typing import TYPE_CHECKING, Any

import numpy as np

from ..checks import switch
from ..inputs.arrays import as_array, as_mask, as_numbers
from ..inputs.containers import without_coordinates
from ..inputs.held_data import keep
from ..inputs.options import check_options, check_rates
from ..inputs.timing import as_times
from ..readers import list_frames, read_recording
from ..readers.options import READ_OPTIONS, check_read_options
from ..runtime.progress import fork_safe_bar
from .mapping import can_fork, core_count, is_dask, map_ordered
from .tasks import Results, warm_up

if TYPE_CHECKING:
    from ..result.fit import Fit


def _is_path(item: Any) -> bool:
    return isinstance(item, str | os.PathLike)


def _fit_one(
    options: dict[str, Any], reading: dict[str, Any], hold: bool, item: Any, **more: Any
) -> "Fit":
    from ..fitting import fit

    options = options | more
    if not _is_path(item):
        result = fit(item, **options)
        return result if hold else result.with_data(None)
    recording: Any = read_recording(item, **reading)
    try:
        return fit(recording, **options).with_data(None)
    except ValueError as error:
        raise ValueError(f"{os.fsdecode(item)}: {error}") from None


def _holding(result: "Fit", item: Any) -> "Fit":
    """The result with its data again. Copying them would keep the workers waiting."""
    values, _ = as_array(without_coordinates(item) if result._sampling else item)
    return replace(result, _data=keep(values, result._mask.unpacked(result.shape), copy=False))


def _check_images(images: Any) -> None:
    if _is_path(images) or isinstance(images, bytes) or not isinstance(images, Iterable):
        raise TypeError(
            f"images must be an iterable of arrays or paths, got {type(images).__name__}; "
            "put a single one in a list"
        )
    if hasattr(images, "columns"):
        raise TypeError(
            "images is a table, whose signals may be its rows or its columns; pass "
            "images.to_numpy() for the rows, or images.to_numpy().T for the columns"
        )
    if (
        isinstance(images, np.ndarray)
        and images.dtype.kind in "biufc"
        and images.ndim not in (2, 3)
    ):
        raise ValueError(
            "the first axis of images counts the signals or images, so it needs 2 or 3 axes, "
            f"got shape {images.shape}"
        )


def fit_many(
    images: Iterable[Any], *, executor: Any = None, follow: bool = False, **options: Any
) -> Generator["Fit | Exception", None, None]:
    """Fit many arrays or files, in parallel and in bounded memory.

    Parameters
    ----------
    images : iterable of arrays or paths, or an array
        Consumed a few items ahead of the results, so it may be endless. The first axis of an
        array counts the problems: the rows of a 2-D array are signals. With `n_components`, the
        equal small arrays of an array or a list are fitted side by side, many times quicker.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Where to run the fits; by default on this machine's cores. It is left running.
    follow : bool, optional
        Take the items as the frames of a film, and give each the fit before it as its `start`. They
        are then fitted in turn, each on all the cores, and `images` may be the path of a film.
    **options
        Those of `fit` and `read`, for every item. `workers` is the number of cores for the whole
        batch, of which each fit uses one, and `progress` shows one bar over the items.

    Returns
    -------
    iterator of Fit or Exception
        In input order. An item that could not be fitted gives its exception, and the rest go
        on. The fit of a path does not hold its data; attach them with `Fit.with_data`.

    Examples
    --------
    >>> import chirp_fast as cf
    >>> frames = [cf.synthesize((32, 32), [(A, 0, 1.5, 0.5, 2.5, 0.75)]) for A in (1, 2)]
    >>> first, second, third = cf.fit_many([*frames, "absent.png"], n_components=1)
    >>> round(second.components[0].amplitude, 3), type(third).__name__
    (2.0, 'FileNotFoundError')
    """
    if not (switch("follow", follow) and _is_path(images)):
        _check_images(images)
    if follow and executor is not None:
        raise ValueError("follow=True fits the frames in turn, so it takes no executor")
    start = options.pop("start", None)
    reading = {name: options.pop(name) for name, _ in READ_OPTIONS if name in options}
    check_read_options(**reading)
    mask = options.pop("mask", None)
    mask = None if mask is None else as_mask(mask, np.shape(mask)).copy()
    weights, times = options.pop("weights", None), options.pop("times", None)
    if unknown := options.keys() - signature(check_options).parameters.keys():
        raise TypeError(f"fit_many takes the options of fit and read, got {min(unknown)!r}")
    checked = check_options(**options)
    if (follow or start is not None) and checked.method != "joint":
        raise ValueError(f"follow and start need method='joint', got {checked.method!r}")
    options.update(mask=mask, workers=checked.workers if follow else 1, progress=False, start=start)
    if times is not None:
        options["times"] = as_times(times)
    if weights is not None:
        filled = weights.filled(0) if np.ma.isMaskedArray(weights) else weights
        options["weights"] = as_numbers("weights", filled).copy()

    if follow:
        return _followed(images, options, reading, checked.progress)
    is_held = isinstance(images, list | tuple | np.ndarray) and executor is None
    items = tuple(images) if is_held else iter(images)
    one_by_one = partial(_one_by_one, options, reading, executor)
    if isinstance(items, tuple) and all(each is None for each in (mask, weights, start, times)):
        from .side_by_side import side_by_side

        if any(type(item) is np.ndarray for item in items):
            check_rates(checked.rates)
        results = side_by_side(items, checked, one_by_one)
    else:
        results = one_by_one(items, checked.workers)

    def deliver() -> Results:
        with closing(results), _progress(images, checked.progress) as advance:
            for result in results:
                advance()
                yield result

    return deliver()


def _followed(film: Any, options: dict[str, Any], reading: dict[str, Any], shown: bool) -> Results:
    """The film's frames are listed at once."""
    from .films import Follower

    follower, is_file = Follower(options["start"]), _is_path(film)
    items = list_frames(film, **reading) if is_file else film

    def deliver() -> Results:
        with _progress(items, shown) as advance:
            for item in items:
                result: Fit | Exception
                how, item = (reading | {"select": item}, film) if is_file else (reading, item)
                # A camera's generator may fill the same buffer again.
                item = item.copy() if isinstance(item, np.ndarray) else item
                try:
                    result = follower.next(_fit_one, options, how, True, item)
                except Exception as error:
                    result = error
                advance()
                yield result

    return deliver()


def _one_by_one(
    options: dict[str, Any],
    reading: dict[str, Any],
    executor: Any,
    items: Iterable[Any],
    workers: int | None,
) -> Results:
    """A call of `fit` for each item. The executor is checked at once."""
    parallel = executor is None and (workers or core_count()) > 1
    here = executor is None and not (parallel and can_fork())
    # Data do not travel back from other processes: they wait here for their results.
    waiting: deque[Any] = deque()

    def taken(source: Iterator[Any]) -> Iterator[Any]:
        for item in source:
            if isinstance(item, np.ndarray):
                item = item.copy()  # A camera's generator may fill the same buffer again.
            elif _is_path(item) and is_dask(executor):
                item = os.path.abspath(item)  # Workers have their own current folders.
            waiting.append(item)
            yield item

    if isinstance(items, tuple):
        waiting.extend(items)
    else:
        items = taken(iter(items))
    function = partial(_fit_one, options, reading, here)
    results = map_ordered(function, items, executor=executor, workers=workers)

    def deliver() -> Results:
        with closing(results):
            if parallel:
                warm_up()
            for result in results:
                item = waiting.popleft()
                complete = here or _is_path(item) or isinstance(result, Exception)
                yield result if complete else _holding(result, item)

    return deliver()


@contextmanager
def _progress(items: Iterable[Any], shown: bool) -> Iterator[Callable[[], Any]]:
    if not shown:
        yield lambda: None
        return
    total = len(items) if isinstance(items, Sized) else None
    with fork_safe_bar(total=total, unit="fit", leave=True) as bar:
        yield bar.update
