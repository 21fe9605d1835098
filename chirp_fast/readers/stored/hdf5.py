"""HDF5 and MATLAB 7.3, through h5py."""

from typing import Any, BinaryIO

import h5py
import numpy as np

from ..channels import blank_out
from ..common import check_size, choose_array
from ..options import Request
from ..recording import Recording
from .arrays import Index, from_array, holds_numbers


def _datasets(file: h5py.File) -> dict[str, Any]:
    found = {}

    def visit(name: str, node: Any) -> None:
        if isinstance(node, h5py.Dataset) and node.shape and holds_numbers(node.dtype):
            found[name] = node

    file.visititems(visit)
    return found


def _load(dataset: Any, index: Index) -> np.ndarray:
    """Part of a dataset, unpacked as the attributes of the netCDF conventions ask."""
    if dataset.chunks:
        check_size(dataset.chunks)
    values, attributes = dataset[index], dataset.attrs
    if "_FillValue" in attributes:
        values = blank_out(values, values == attributes["_FillValue"])
    if "scale_factor" in attributes or "add_offset" in attributes:
        scale = np.asarray(attributes.get("scale_factor", 1), float)
        values = values * scale + attributes.get("add_offset", 0)
    return values


def read_hdf5(stream: BinaryIO, request: Request) -> Recording:
    # By name, so that virtual datasets find the files beside this one.
    with h5py.File(stream.name, "r", locking="best-effort") as file:
        datasets = _datasets(file)
        shapes = {name: dataset.shape for name, dataset in datasets.items()}
        name, frame = choose_array(request.select and request.select.lstrip("/"), shapes, "dataset")
        return from_array(
            lambda index: _load(datasets[name], index),
            shapes[name],
            frame,
            request.channel,
            name=name,
        )


def read_matlab_hdf5(stream: BinaryIO, request: Request) -> Recording:
    """MATLAB stores its axes in reverse order, and text and empty arrays as integers."""
    with h5py.File(stream, "r") as file:
        datasets = {
            name: dataset
            for name, dataset in _datasets(file).items()
            if not name.startswith("#")
            and dataset.attrs.get("MATLAB_class") not in (b"char", "char")
            and not {"MATLAB_empty", "MATLAB_object_decode"} & dataset.attrs.keys()
            and "MATLAB_sparse" not in dataset.parent.attrs
        }
        shapes = {name: dataset.shape[::-1] for name, dataset in datasets.items()}
        name, frame = choose_array(request.select, shapes, "variable")
        return from_array(
            lambda index: _load(datasets[name], index[::-1]).T,
            shapes[name],
            frame,
            request.channel,
            name=name,
            frames_last=True,
        )
