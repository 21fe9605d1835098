"""MATLAB files up to version 7, through SciPy. Version 7.3 is HDF5."""

from typing import Any, BinaryIO

import numpy as np
from scipy.io import loadmat, whosmat

from ..common import check_size, choose_array, listing
from ..options import FileProblem, Request
from ..recording import Recording
from .arrays import Index, from_array

#: MATLAB's classes of plain numbers, with their NumPy types.
NUMERIC_CLASSES = {
    "double": "float64",
    "single": "float32",
    "logical": "bool",
    **{f"{sign}int{bits}": f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)},
}


def read_matlab(stream: BinaryIO, request: Request) -> Recording:
    source: Any = stream  # SciPy takes open files, though its annotations do not say so.
    variables = whosmat(source)
    classes = {name: kind for name, _, kind in variables}
    shapes = {name: shape for name, shape, kind in variables if kind in NUMERIC_CLASSES}
    if variables and (not shapes or request.select in classes.keys() - shapes.keys()):
        others = listing([f"{name} ({classes[name]})" for name in classes if name not in shapes])
        raise FileProblem(
            f"only plain numeric variables are read, not {others}; save the array by itself"
        )
    name, frame = choose_array(request.select, shapes, "variable")

    def load(index: Index) -> np.ndarray:
        check_size(shapes[name])
        stream.seek(0)
        values = loadmat(source, variable_names=[name])[name][index]
        # MATLAB packs whole doubles into small integers. SciPy's own option to undo this
        # would drop imaginary parts.
        if values.dtype.kind == "c":
            return values
        return values.astype(NUMERIC_CLASSES[classes[name]], copy=False)

    return from_array(load, shapes[name], frame, request.channel, name=name, frames_last=True)
