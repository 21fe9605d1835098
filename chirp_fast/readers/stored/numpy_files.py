"""NumPy's ``.npy`` and ``.npz``. Arrays of objects, which are pickles, are refused unread."""

import math
import zipfile
from typing import IO, BinaryIO

import numpy as np
from numpy.lib import format as npy

from ..common import check_size, choose_array
from ..options import FileProblem, Request
from ..record import Index, Record, read_block
from .arrays import from_array, from_named, holds_numbers

_NO_PICKLES = "Python objects, which would have to be unpickled; save an array of numbers"


def _header(stream: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    if npy.read_magic(stream) == (1, 0):
        return npy.read_array_header_1_0(stream)
    return npy.read_array_header_2_0(stream)


def read_npy(stream: BinaryIO, request: Request) -> Record:
    shape, fortran, dtype = _header(stream)
    if not holds_numbers(dtype):
        held = _NO_PICKLES if dtype.hasobject else f"{dtype}, not plain numbers"
        raise FileProblem(f"the array holds {held}")
    start = stream.tell()

    def load(index: Index) -> np.ndarray:
        if fortran:
            return read_block(stream, start, dtype, shape[::-1], index[::-1]).T
        return read_block(stream, start, dtype, shape, index)

    return from_array(load, shape, request.select, request)


def read_npz(stream: BinaryIO, request: Request) -> Record:
    archive = request.keep_open(zipfile.ZipFile(stream))
    members = [member for member in archive.namelist() if member.endswith(".npy")]
    headers = {member[:-4]: _header(archive.open(member)) for member in members}
    shapes = {name: shape for name, (shape, _, dtype) in headers.items() if holds_numbers(dtype)}
    pickled = [name for name, (*_, dtype) in headers.items() if dtype.hasobject]
    if pickled and (not shapes or request.select in pickled):
        raise FileProblem(f"the array holds {_NO_PICKLES}")
    if not shapes:
        raise FileProblem("this ZIP archive holds no NumPy array of numbers; unpack it first")
    name, frame = choose_array(request.select, shapes, "array")

    def unpacked(name: str) -> np.ndarray:
        check_size(headers[name][0])  # A frame cannot be unpacked without its stack.
        return npy.read_array(archive.open(f"{name}.npy"), allow_pickle=False)

    single = [key for key in headers if math.prod(headers[key][0]) == 1 and key not in pickled]
    return from_named(name, frame, shapes[name], single, unpacked, request)
