"""JSON: nested lists of numbers, alone or as members of an object."""

import json
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

from ..common import check_text_size, choose_array, file_size
from ..options import FileProblem, Request
from ..recording import Recording
from .arrays import from_memory


def _arrays(node: Any, name: str) -> Iterator[tuple[str, np.ndarray]]:
    if isinstance(node, dict):
        for key, member in node.items():
            yield from _arrays(member, f"{name}/{key}" if name else key)
    elif isinstance(node, list):
        cells = np.array(node, object)
        if set(map(type, cells.flat)) <= {int, float, type(None)}:
            yield name, cells.astype(float)


def read_json(stream: BinaryIO, request: Request) -> Recording:
    check_text_size(file_size(stream))
    try:
        document = json.load(stream)
    except ValueError as error:
        raise FileProblem(
            f"this begins like JSON but is not valid JSON ({error}); save it as CSV or .npy"
        ) from None
    arrays = dict(_arrays(document, ""))
    if not any(array.size > 1 for array in arrays.values()):
        raise FileProblem("this JSON holds no rectangular list of numbers; save it as CSV or .npy")
    name, frame = "", request.select
    if isinstance(document, dict):
        shapes = {name: array.shape for name, array in arrays.items()}
        name, frame = choose_array(request.select, shapes, "JSON list")
    return from_memory(lambda: arrays[name], arrays[name].shape, frame, request, name=name)
