"""MATLAB 7.3, which is HDF5 with the axes reversed and with text and objects as integers."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

import h5py

from ..common import choose_array
from ..options import Request
from ..record import Record
from ..recording import Recording
from .arrays import from_array
from .hdf5_storage import Contents, load


@contextmanager
def read_matlab73(stream: BinaryIO, request: Request) -> Iterator[Record | Recording]:
    with h5py.File(stream, "r") as file:
        datasets = {
            name: dataset
            for name, dataset in Contents(file).datasets.items()
            if not name.startswith("#")
            and dataset.attrs.get("MATLAB_class") not in (b"char", "char")
            and not {"MATLAB_empty", "MATLAB_object_decode"} & dataset.attrs.keys()
            and "MATLAB_sparse" not in dataset.parent.attrs
        }
        shapes = {name: dataset.shape[::-1] for name, dataset in datasets.items()}
        name, frame = choose_array(request.select, shapes, "variable")
        yield from_array(
            lambda index: load(datasets[name], index[::-1]).T,
            shapes[name],
            frame,
            request,
            name=name,
            frames_last=True,
        )
