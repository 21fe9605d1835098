"""JSON: nested lists of numbers, alone or as members of an object."""

import json
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

from ..common import check_text_size, choose_array, file_size
from ..options import FileProblem, Request
from ..record import Record
from .arrays import from_named


def _members(node: Any, name: str) -> Iterator[tuple[str, Any]]:
    """Each list of numbers as an array, and each single value, with its path."""
    if isinstance(node, dict):
        for key, member in node.items():
            yield from _members(member, f"{name}/{key}" if name else key)
    elif isinstance(node, list):
        cells = np.array(node, object)
        if set(map(type, cells.flat)) <= {int, float, type(None)}:
            yield name, cells.astype(float)
    elif node is not None:
        yield name, node


def read_json(stream: BinaryIO, request: Request) -> Record:
    check_text_size(file_size(stream))
    try:
        document = json.load(stream)
    except ValueError as error:
        raise FileProblem(
            f"this begins like JSON but is not valid JSON ({error}); save it as CSV or .npy"
        ) from None
    members = dict(_members(document, ""))
    arrays = {name: each for name, each in members.items() if isinstance(each, np.ndarray)}
    if not any(array.size > 1 for array in arrays.values()):
        raise FileProblem("this JSON holds no rectangular list of numbers; save it as CSV or .npy")
    name, frame = "", request.select
    if isinstance(document, dict):
        shapes = {name: array.shape for name, array in arrays.items()}
        name, frame = choose_array(request.select, shapes, "JSON list")
    single = [other for other in members if other not in arrays]
    return from_named(name, frame, arrays[name].shape, single, members.get, request)
