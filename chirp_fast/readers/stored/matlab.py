"""MATLAB files: up to version 7 through SciPy, and version 7.3 through h5py."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, BinaryIO

import numpy as np
from scipy.io import loadmat, whosmat
from scipy.io.matlab import MatReadError, matfile_version, varmats_from_mat

from ... import limits
from ..common import check_size, choose_array, large_enough, listing, quietly
from ..options import FileProblem, Request, flag
from ..record import Record
from ..settings import stated_timing
from .arrays import as_text, from_array, from_named, settings_beside

#: MATLAB's classes of plain numbers.
_NUMERIC = {"double", "single", "logical"}
_NUMERIC |= {f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)}


def _variables(stream: Any) -> Iterator[tuple[str, tuple[int, ...], str, Any]]:
    """The name, shape and class of each variable, and a file to load it from.

    Each is looked at alone, since SciPy cannot list a file that has a string or a table.
    """
    parts = varmats_from_mat(stream) if matfile_version(stream)[0] else [("", stream)]
    for stored_name, part in parts:
        try:
            listed = whosmat(part)
        except TypeError:
            listed = [(f"object {stored_name}".removesuffix(" None"), (), "string, table or other")]
        for name, shape, kind in listed:
            # SciPy lists a sparse matrix of booleans as a plain one.
            if kind == "logical" and math.prod(shape) <= limits.MAX_SAMPLES:
                kind = kind if isinstance(_load(part, name), np.ndarray) else "sparse"
            if name != "__function_workspace__":
                yield name, shape, kind, part


def _load(part: Any, name: str, **options: bool) -> Any:
    part.seek(0)
    with quietly():
        return loadmat(part, variable_names=[name], **options)[name]


def _fields(value: Any, path: str) -> Iterator[tuple[str, np.ndarray]]:
    """The numbers and text in a struct at any depth, as ``rec/signal`` or ``runs/0/signal``."""
    if type(value) is np.ndarray and value.dtype.names:
        for at, element in enumerate(value.ravel("F")):
            inner = f"{path}/{at}" if value.size > 1 else path
            for field in value.dtype.names:
                yield from _fields(element[field], f"{inner}/{field}")
    elif type(value) is np.ndarray and value.dtype.kind in "biufcU":
        yield path, value


def read_matlab(stream: BinaryIO, request: Request) -> Record:
    variables = list(_variables(stream))
    classes = {name: kind for name, _, kind, _ in variables}
    parts = {name: part for name, _, _, part in variables}
    shapes = {name: shape for name, shape, kind, _ in variables if kind in _NUMERIC}
    select, plain = request.select and request.select.replace(".", "/"), large_enough(shapes)
    fields: dict[str, np.ndarray] = {}
    structs = [name for name in classes if classes[name] == "struct" and select not in shapes]
    for name in structs:
        with suppress(TypeError, MatReadError):  # It holds an object that SciPy cannot parse.
            fields.update(_fields(_load(parts[name], name), name))
    inner = {name: each.shape for name, each in fields.items() if each.dtype.kind != "U"}
    others = {name: kind for name, kind in classes.items() if name not in shapes}
    if variables and (not shapes | inner or others.get(select or "", "struct") != "struct"):
        raise FileProblem(
            "only numeric variables and fields are read, not "
            f"{listing([f'{name} ({kind})' for name, kind in others.items()])}; "
            "save the array by itself"
        )
    notes = []
    if select is None and len(plain) == 1 and (passed := large_enough(inner)):
        select = plain[0]
        notes.append(f"Variable {select} was read; {flag('select')} takes {listing(passed)}.")
    shapes |= inner
    name, frame = choose_array(select, shapes, "variable")

    def value_of(path: str) -> np.ndarray:
        check_size(shapes.get(path, ()))
        variable = path.partition("/")[0]
        values = fields[path] if path in fields else _load(parts[path], path)
        # MATLAB packs whole doubles into small integers. SciPy's option to undo this would drop
        # imaginary parts.
        if values.dtype.kind not in "iu":
            return values
        return dict(_fields(_load(parts[variable], variable, mat_dtype=True), variable))[path]

    single = [other for other in shapes if math.prod(shapes[other]) == 1]
    single += [other for other in others if others[other] == "char"]
    single += [other for other in fields if other not in inner]
    return from_named(
        name, frame, shapes[name], single, value_of, request, frames_last=True
    ).noting(*notes)


def read_matlab73(stream: BinaryIO, request: Request) -> Record:
    """It is HDF5 with the axes reversed, and with text and objects as integers."""
    from .hdf5_storage import Contents, load, open_file

    stored = Contents(request.keep_open(open_file(stream.name))).datasets
    texts = [name for name in stored if as_text(stored[name].attrs.get("MATLAB_class")) == "char"]
    shapes = {
        name: dataset.shape[::-1]
        for name, dataset in stored.items()
        if not name.startswith("#")
        and name not in texts
        and not {"MATLAB_empty", "MATLAB_object_decode"} & dataset.attrs.keys()
        and "MATLAB_sparse" not in dataset.parent.attrs
    }
    select = request.select and request.select.replace(".", "/")
    name, frame = choose_array(select, shapes, "variable")
    data = stored[name]
    found = from_array(lambda at: load(data, at[::-1]).T, shapes[name], frame, request, name, True)

    def value_of(other: str) -> Any:
        return "".join(map(chr, stored[other][()].flat)) if other in texts else stored[other][()]

    single = [*texts, *(other for other in shapes if stored[other].size == 1)]
    return stated_timing(settings_beside(name, single, value_of)).applied(found)
