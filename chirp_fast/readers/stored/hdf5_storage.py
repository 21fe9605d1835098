"""The values of HDF5 datasets: behind links, virtual, under filters, or packed as netCDF's."""

import os
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial
from importlib import import_module
from typing import Any, NamedTuple

import h5py
import numpy as np

from ..channels import blank_out
from ..common import check_size, quietly
from ..options import FileProblem, MissingPackage, Request
from ..record import Index
from .arrays import holds_numbers

#: The commonest filters by their number in The HDF Group's register, for files that name none.
_PLUGINS = {307: "BZip2", 32001: "Blosc", 32004: "LZ4", 32008: "Bitshuffle", 32015: "Zstandard"}
#: Attributes that only netCDF writes, or whose meaning only its conventions give.
_MARKS = {"_NCProperties", "_Netcdf4Dimid", "_Netcdf4Coordinates", "_nc3_strict"}
_MARKS |= {"_Unsigned", "valid_range", "valid_min", "valid_max"}


def open_file(path: str) -> h5py.File:
    """By name, so that links and virtual datasets find the files beside it."""
    return h5py.File(path, "r", locking="best-effort")


class Contents:
    """The datasets of numbers that a file holds or links to, each under one name."""

    def __init__(self, file: h5py.File) -> None:
        self.datasets: dict[str, Any] = {}
        #: The datasets that hold one number or string.
        self.single: dict[str, Any] = {}
        self.groups: dict[str, Any] = {"": file}
        #: The target of each link that leads nowhere.
        self.broken: dict[str, str] = {}
        seen, waiting = {file["/"].id}, [("", file)]
        while waiting:
            prefix, group = waiting.pop(0)
            for key in group:
                name, node = prefix + key, follow(group, key)
                if node is None:
                    link = group.get(key, getlink=True)
                    self.broken[name] = f"{link.path} in {getattr(link, 'filename', 'this file')}"
                elif node.id not in seen:
                    seen.add(node.id)
                    if isinstance(node, h5py.Group):
                        self.groups[name] = node
                        waiting.append((f"{name}/", node))
                    elif isinstance(node, h5py.Dataset):
                        if node.size == 1:
                            self.single[name] = node
                        if node.shape and holds_numbers(node.dtype):
                            self.datasets[name] = node
        self.datasets = dict(sorted(self.datasets.items(), key=lambda item: item[0].split("/")))

    def name_of(self, node: Any) -> str | None:
        """The listed name of a dataset that was reached by any path."""
        return next((name for name, dataset in self.datasets.items() if dataset == node), None)


def follow(group: Any, path: str) -> Any:
    """The object at `path`; None if there is none, or links go round in a circle."""
    try:
        return group[path]
    except (KeyError, OSError, RuntimeError, ValueError):
        return None


def scales(dataset: Any, axis: int) -> list[Any]:
    """The dimension scales of an axis; none if the dataset was copied without them."""
    try:
        return dataset.dims[axis].values()
    except (KeyError, OSError, RuntimeError, ValueError):
        return []


def prepare_filters(dataset: Any) -> None:
    """Load the plugins that a dataset's compression needs, or name the one that is lacking."""
    settings = dataset.id.get_create_plist()
    for code, _, _, label in map(settings.get_filter, range(settings.get_nfilters())):
        if not h5py.h5z.filter_avail(code):
            with suppress(ImportError):
                import_module("hdf5plugin")
        if not h5py.h5z.filter_avail(code):
            name = _PLUGINS.get(code) or label.decode(errors="replace")[:40] or "unknown"
            raise MissingPackage(
                f"the dataset needs the compression filter {name} ({code}); set HDF5_PLUGIN_PATH "
                "to it, or pip install hdf5plugin",
                name="hdf5plugin",
            )


def _source_path(dataset: Any, given: str) -> str | None:
    """Where the HDF5 library will find the source of a virtual dataset."""
    if given == ".":
        return dataset.file.filename
    folder = os.path.dirname(os.path.abspath(dataset.file.filename))
    prefixes = os.environ.get("HDF5_VDS_PREFIX", "").replace("${ORIGIN}", folder).split(os.pathsep)
    name = os.path.basename(given) if os.path.isabs(given) else given
    places = [given] * os.path.isabs(given)
    places += [os.path.join(start, name) for start in (*filter(None, prefixes), folder, "")]
    return next(filter(os.path.isfile, places), None)


def _mapped(space: Any, wanted: list[np.ndarray]) -> list[np.ndarray]:
    """Which of the `wanted` places along each axis a source's selection covers."""
    if space.get_select_type() == h5py.h5s.SEL_HYPERSLABS and space.is_regular_hyperslab():
        return [
            (at >= start) & ((at - start) // stride < count) & ((at - start) % stride < block)
            if count > 1
            else (at >= start) & (at - start < block)
            for at, start, stride, count, block in zip(
                wanted, *space.get_regular_hyperslab(), strict=True
            )
        ]
    lows, highs = space.get_select_bounds()
    return [(at >= low) & (at <= high) for at, low, high in zip(wanted, lows, highs, strict=True)]


def _check_source(dataset: Any, file_name: str, name: str, depth: int = 8) -> None:
    """The library reads an absent source as zeros. Sources may be virtual too, to `depth`."""
    if path := _source_path(dataset, file_name):
        with open_file(path) as file:
            if isinstance(source := follow(file, name), h5py.Dataset):
                prepare_filters(source)
                for inner in source.virtual_sources() if source.is_virtual and depth else ():
                    _check_source(source, inner.file_name, inner.dset_name, depth - 1)
                return
    raise FileProblem(
        f"the dataset is virtual, and its source {name} in {file_name} is absent; "
        "put that file beside this one"
    )


def _without_source(dataset: Any, index: Index) -> np.ndarray:
    """Where `index` reaches parts of a virtual dataset that no source is mapped to."""
    spans = [range(side)[part] for side, part in zip(dataset.shape, index, strict=True)]
    wanted = [np.array(span, ndmin=1) for span in spans]
    unmapped = np.ones([len(at) for at in wanted], bool)
    for source in dataset.virtual_sources():
        covered = _mapped(source.vspace, wanted)
        if all(along.any() for along in covered):
            unmapped[np.ix_(*covered)] = False
            # The library numbers the sources of an unlimited dataset itself, as far as they exist.
            if "%b" not in source.file_name + source.dset_name:
                _check_source(dataset, source.file_name, source.dset_name)
    return unmapped


def load(dataset: Any, index: Index, *, one_type: bool = False) -> np.ndarray:
    """Part of a dataset, with its fill values masked and its scale and offset applied.

    With `one_type`, a part is of floats wherever another part might need NaN.
    """
    check_size(dataset.chunks or ())
    prepare_filters(dataset)
    unmapped = _without_source(dataset, index) if dataset.is_virtual else None
    stored, attributes = dataset[index], dataset.attrs
    if stored.dtype.names:
        return stored
    marks = [
        np.ravel(attributes[key]) for key in ("_FillValue", "missing_value") if key in attributes
    ]
    marks = [mark.astype(stored.dtype) if stored.dtype.kind == "f" else mark for mark in marks]
    masks = [np.isin(stored, mark) for mark in marks]
    masks += [] if unmapped is None else [unmapped.reshape(stored.shape)]
    values = stored.astype(float) if one_type and masks and stored.dtype.kind in "biu" else stored
    for missing in masks:
        values = blank_out(values, missing)
    if "scale_factor" in attributes or "add_offset" in attributes:
        scale = np.asarray(attributes.get("scale_factor", 1), float)
        values = values * scale + attributes.get("add_offset", 0)
    return values


class Variable(NamedTuple):
    """A dataset's shape, a function that loads part of it, and notes for the user."""

    shape: tuple[int, ...]
    load: Callable[[Index], np.ndarray]
    notes: tuple[str, ...] = ()


def open_variable(dataset: Any, request: Request) -> Variable:
    """An h5py dataset as netCDF4 gives it, or by the rules of plain HDF5 if it is not netCDF's."""
    one_type = request.in_blocks
    plain = Variable(dataset.shape, partial(load, dataset, one_type=one_type))
    axes = [scale for axis in range(dataset.ndim) for scale in scales(dataset, axis)]
    is_netcdf = any(_MARKS & {*node.attrs} for node in (dataset, dataset.file, *axes))
    if not is_netcdf or dataset.is_virtual or dataset.dtype.kind not in "iuf":
        return plain
    unapplied = "Default fill values, valid ranges and _Unsigned were not applied"
    try:
        with quietly():  # Its lock also keeps threads apart, which the netCDF library needs.
            import netCDF4

            file = netCDF4.Dataset(dataset.file.filename)
            request.keep_open(ExitStack()).callback(quietly()(file.close))
            variable = file[dataset.name.replace("_nc4_non_coord_", "")]
            shape = variable.shape
    except ImportError:
        return plain._replace(notes=(f"{unapplied}; for that, pip install netCDF4.",))
    except (OSError, LookupError, RuntimeError):
        return plain._replace(notes=(f"{unapplied}, since netCDF4 cannot open the dataset.",))
    check_size(dataset.chunks or ())

    def unpacked(index: Index) -> np.ndarray:
        try:
            with quietly():
                masked = variable[index]
        except RuntimeError:
            prepare_filters(dataset)  # Names a filter that is lacking.
            raise
        values = np.ma.getdata(masked)
        values = values.astype(float) if one_type and values.dtype.kind in "iu" else values
        return blank_out(values, np.ma.getmaskarray(masked))

    return Variable(shape, unpacked)
