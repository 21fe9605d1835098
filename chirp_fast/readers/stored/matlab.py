"""MATLAB files up to version 7, through SciPy. Version 7.3 is HDF5."""

import math
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np
from scipy.io import loadmat, whosmat
from scipy.io.matlab import matfile_version, varmats_from_mat

from ... import limits
from ..common import check_size, choose_array, listing, quietly
from ..options import FileProblem, Request
from ..recording import Recording
from .arrays import from_memory

#: MATLAB's classes of plain numbers, with their NumPy types.
NUMERIC_CLASSES = {
    "double": "float64",
    "single": "float32",
    "logical": "bool",
    **{f"{sign}int{bits}": f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)},
}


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


def _load(part: Any, name: str) -> Any:
    part.seek(0)
    with quietly():
        return loadmat(part, variable_names=[name])[name]


def read_matlab(stream: BinaryIO, request: Request) -> Recording:
    variables = list(_variables(stream))
    classes = {name: kind for name, _, kind, _ in variables}
    parts = {name: part for name, _, _, part in variables}
    shapes = {name: shape for name, shape, kind, _ in variables if kind in NUMERIC_CLASSES}
    if variables and (not shapes or request.select in classes.keys() - shapes.keys()):
        others = listing([f"{name} ({classes[name]})" for name in classes if name not in shapes])
        raise FileProblem(
            f"only plain numeric variables are read, not {others}; save the array by itself"
        )
    name, frame = choose_array(request.select, shapes, "variable")

    def decode() -> np.ndarray:
        check_size(shapes[name])
        values = _load(parts[name], name)
        # MATLAB packs whole doubles into small integers. SciPy's own option to undo this
        # would drop imaginary parts.
        if values.dtype.kind == "c":
            return values
        return values.astype(NUMERIC_CLASSES[classes[name]], copy=False)

    return from_memory(decode, shapes[name], frame, request, name=name, frames_last=True)
