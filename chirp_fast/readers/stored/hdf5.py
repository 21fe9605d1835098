"""HDF5, with the conventions of NeXus and netCDF-4, through h5py."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import Any, BinaryIO

import h5py
import numpy as np

from ...inputs.timing import EXACT, per_second, sample_rate, spacing, units_per_second
from ..common import check_size, choose_array, large_enough, listing
from ..options import FileProblem, Request, flag
from ..placing import on_axis
from ..record import Record
from ..settings import is_setting, stated_timing
from .arrays import as_text, from_array, settings_beside
from .hdf5_storage import Contents, Variable, follow, open_file, open_variable, scales

#: Values of a coordinate that are checked at a time.
_CHECKED = 1 << 18


def _attribute(node: Any, key: str) -> str:
    return as_text(node.attrs.get(key, ""))


def _named(node: Any, key: str) -> list[Any]:
    """The datasets beside a dataset, or in a group, that one of its attributes lists."""
    names = re.findall(r"[^\s:,]+", " ".join(map(as_text, np.ravel(node.attrs.get(key, "")))))
    group = node if isinstance(node, h5py.Group) else node.parent
    return [each for name in names if isinstance(each := follow(group, name), h5py.Dataset)]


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
        keys = product(contents.datasets.values(), ("coordinates", "bounds"))
        axes = [axis for dataset, key in keys for axis in _named(dataset, key)]
        data = {
            name: dataset.shape
            for name, dataset in contents.datasets.items()
            if not dataset.is_scale and dataset not in axes and math.prod(dataset.shape) > 1
        }
        if len(rest := large_enough(data) or [*data]) == 1:
            return rest[0], None, []
    else:
        # A dataset may be asked for by any link to it.
        path, _, part = stem.rpartition(":")
        for text, frame in ((stem, None), (path, part)):
            if text and (found := contents.name_of(follow(contents.groups[""], text))):
                return found, frame, []
    return *choose_array(stem, shapes, "dataset"), []


def _time_scale(coordinate: Any) -> float | None:
    """How many of a coordinate's units make a second."""
    unit = _attribute(coordinate, "units").partition(" since ")[0].strip()
    return per_second(unit) if unit else units_per_second(coordinate.name.rpartition("/")[2])


def _coordinate(contents: Contents, name: str, axis: int) -> Any:
    """The dimension scale, NeXus axis or auxiliary coordinate of an axis; None if it has none."""
    dataset, group = contents.datasets[name], _signals(contents).get(name)
    others = [each for each in _named(dataset, "coordinates") if _time_scale(each)]
    others += _named(group, "axes") if group else []
    others = [each for each in others if each.shape == (dataset.shape[axis],)]
    # netCDF stores a dimension that has no coordinate as a scale that was never written.
    lines = [each for each in (*scales(dataset, axis), *others) if each.ndim == 1 and len(each) > 2]
    written = [each for each in lines if each.dtype.kind in "iuf" and each.id.get_storage_size()]
    return max(written, key=lambda each: bool(_time_scale(each)), default=None)


def _even_step(coordinate: Variable) -> float | None:
    """The step of a coordinate that rises evenly and has no gaps, found a block at a time."""
    (count,) = coordinate.shape
    first, last = (coordinate.load((slice(at, at + 1),))[0] for at in (0, count - 1))
    step = float(last - first) / (count - 1) if last > first else 0.0
    for start in range(0, count, _CHECKED):
        times = coordinate.load((slice(start, start + _CHECKED),)) - first
        if not np.abs(times - step * np.arange(start, start + len(times))).max() < EXACT * step:
            return None
    return step


def _on_coordinate(record: Record, stored: Any, coordinate: Variable, insist: bool) -> Record:
    """A signal on the grid of its coordinate, or an image with a note if it has no even one."""
    label, scale = f"coordinate {stored.name.rpartition('/')[2]}", _time_scale(stored)
    if step := _even_step(coordinate):
        return replace(record, sample_rate=sample_rate(step, scale) if record.ndim == 1 else None)
    check_size(coordinate.shape)
    times = coordinate.load((slice(None),))
    times = times.astype(np.int64) - int(times[0]) if times.dtype.kind in "iu" else times
    if record.ndim == 1:
        return on_axis(
            record[:], times.astype(float), label, scale, is_time=bool(scale), insist=insist
        )
    if (grid := spacing(times.astype(float))) and grid.length == len(times):
        return record
    return record.noting(f"The samples are taken as even, though {label} is uneven or has gaps.")


def _settings(contents: Contents, name: str) -> Iterator[tuple[str, str]]:
    """The attributes of a dataset and of the groups that hold it, and the single values there."""
    dataset = contents.datasets[name]
    groups = [
        group for path, group in contents.groups.items() if f"/{name}".startswith(f"/{path}/")
    ]
    for node in (dataset, *groups, contents.groups[""]):
        yield from ((key, _attribute(node, key)) for key in node.attrs if is_setting(key))

    def value_of(other: str) -> str:
        single = contents.single[other]
        return f"{as_text(single[()])} {_attribute(single, 'units')}".strip()

    yield from settings_beside(name, contents.single, value_of)
    if (axis := follow(dataset.parent, "axis-0")) is not None and dataset.ndim == 1:  # HyperSpy's.
        yield from (("dx", _attribute(axis, "scale")), ("x unit", _attribute(axis, "units")))


def read_hdf5(stream: BinaryIO, request: Request) -> Record:
    contents = Contents(request.keep_open(open_file(stream.name)))
    name, frame, notes = _choose(contents, request.select)
    data = open_variable(contents.datasets[name], request)
    found = from_array(data.load, data.shape, frame, request, name)
    axes = list(enumerate(data.shape))
    for side in found.shape:
        axis = next(at for at, length in axes if length == side)
        axes.remove((axis, side))
        if (stored := _coordinate(contents, name, axis)) is not None:
            times = open_variable(stored, replace(request, in_blocks=False))
            if times.shape == (side,):
                found = _on_coordinate(found, stored, times, request.select is not None)
    return stated_timing(_settings(contents, name)).applied(found).noting(*notes, *data.notes)
