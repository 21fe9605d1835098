"""HDF5, with the conventions of NeXus and netCDF-4, through h5py."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, BinaryIO

import h5py
import numpy as np

from ...inputs.timing import EXACT, per_second, sample_rate, units_per_second
from ..common import check_size, choose_array, listing
from ..options import FileProblem, Request, flag
from ..placing import on_axis
from ..record import Record
from ..recording import Recording
from .arrays import from_array
from .hdf5_storage import Contents, follow, load

#: Values of a coordinate that are checked at a time.
_CHECKED = 1 << 18


def _attribute(node: Any, key: str) -> str:
    """A text attribute, however it was stored; the first, if it is a list."""
    values = np.ravel(node.attrs.get(key, ""))
    value = values[0] if values.size else ""
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _signals(contents: Contents) -> dict[str, Any]:
    """Each dataset that NeXus marks as the measurement, with the group that marks it."""
    marked = [
        (contents.name_of(follow(group, _attribute(group, "signal"))), group)
        for group in contents.groups.values()
        if _attribute(group, "NX_class") == "NXdata" and "signal" in group.attrs
    ]
    return {name: group for name, group in marked if name}


def _choose(contents: Contents, select: str | None) -> tuple[str, str | None, list[str]]:
    """The dataset's name, the frame asked of it, and notes."""
    shapes = {name: dataset.shape for name, dataset in contents.datasets.items()}
    stem = select and select.lstrip("/")
    broken = [
        f"{name} -> {target}"
        for name, target in contents.broken.items()
        if stem is None or f"{stem.partition(':')[0]}/".startswith(f"{name}/")
    ]
    if stem is None and len(signals := _signals(contents)) == 1:
        name = next(iter(signals))
        return name, None, [f"Dataset {name} was read, as the NeXus signal."]
    if broken:
        others = f", or pass {flag('select')} with one of: {listing([*shapes])}" * bool(shapes)
        raise FileProblem(f"a link leads to absent data: {listing(broken)}; restore it{others}")
    if stem is None:
        scales = [name for name, dataset in contents.datasets.items() if dataset.is_scale]
        rest = [name for name in shapes if name not in scales and math.prod(shapes[name]) > 1]
        if len(rest) == 1:
            return rest[0], None, []
    else:
        # A dataset may be asked for by any link to it.
        path, _, part = stem.rpartition(":")
        for text, frame in ((stem, None), (path, part)):
            if text and (found := contents.name_of(follow(contents.groups[""], text))):
                return found, frame, []
    return *choose_array(stem, shapes, "dataset"), []


def _coordinate(contents: Contents, name: str) -> Any:
    """The times of a signal, as a dimension scale or a NeXus axis; None if it has none."""
    dataset, group = contents.datasets[name], _signals(contents).get(name)
    if dataset.ndim != 1:
        return None
    if len(dataset.dims[0]):
        times = dataset.dims[0][0]
    else:
        times = follow(group, _attribute(group, "axes")) if group else None
    if not isinstance(times, h5py.Dataset) or times.shape != dataset.shape or len(times) < 3:
        return None
    # netCDF stores a dimension that has no coordinate as a scale that was never written.
    return times if times.dtype.kind in "iuf" and times.id.get_storage_size() else None


def _even_step(coordinate: Any) -> float | None:
    """The step of a coordinate that rises evenly and has no gaps, found a block at a time."""
    count = len(coordinate)
    first, last = (load(coordinate, (slice(at, at + 1),))[0] for at in (0, count - 1))
    step = float(last - first) / (count - 1) if last > first else 0.0
    for start in range(0, count, _CHECKED):
        times = load(coordinate, (slice(start, start + _CHECKED),)) - first
        if not np.abs(times - step * np.arange(start, start + len(times))).max() < EXACT * step:
            return None
    return step


def _on_coordinate(record: Record, coordinate: Any, insist: bool) -> Record | Recording:
    name = coordinate.name.rpartition("/")[2]
    unit = _attribute(coordinate, "units").partition(" since ")[0]
    scale = per_second(unit) if unit else units_per_second(name)
    if step := _even_step(coordinate):
        return replace(record, sample_rate=sample_rate(step, scale))
    check_size(record.shape)
    times = load(coordinate, (slice(None),))
    times = times.astype(np.int64) - int(times[0]) if times.dtype.kind in "iu" else times
    label = f"coordinate {name}"
    return on_axis(record[:], times.astype(float), label, scale, is_time=bool(scale), insist=insist)


@contextmanager
def read_hdf5(stream: BinaryIO, request: Request) -> Iterator[Record | Recording]:
    # By name, so that links and virtual datasets find the files beside this one.
    with h5py.File(stream.name, "r", locking="best-effort") as file:
        contents = Contents(file)
        name, frame, notes = _choose(contents, request.select)
        dataset = contents.datasets[name]
        found = from_array(
            lambda index: load(dataset, index, one_type=request.in_blocks),
            dataset.shape,
            frame,
            request,
            name=name,
        )
        if isinstance(found, Record) and (times := _coordinate(contents, name)) is not None:
            found = _on_coordinate(found, times, request.select is not None)
        yield found.noting(*notes)
