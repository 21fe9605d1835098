"""Checked access to the values of a saved fit."""

import base64
import math
import reprlib
import zlib
from typing import Any

import numpy as np

_INFINITIES = {"Infinity": math.inf, "-Infinity": -math.inf}


class Fields:
    """Checked access to one JSON object; every complaint names the key."""

    def __init__(self, mapping: Any, prefix: str = "") -> None:
        self.mapping, self.prefix = mapping, prefix

    def damaged(self, key: str, wanted: str) -> ValueError:
        found = reprlib.repr(self.mapping[key]) if key in self.mapping else "nothing"
        return ValueError(f"damaged fit: {self.prefix}{key} must be {wanted}, got {found}")

    def get(self, key: str, kind: type, wanted: str) -> Any:
        if type(self.mapping.get(key)) is not kind:
            raise self.damaged(key, wanted)
        return self.mapping[key]

    def flag(self, key: str) -> bool:
        return self.get(key, bool, "true or false")

    def part(self, key: str) -> "Fields":
        return Fields(self.get(key, dict, "an object"), f"{self.prefix}{key}.")

    def parts(self, key: str, most: int) -> list["Fields"]:
        wanted = f"a list of at most {most} objects"
        entries = self.items(key, dict, wanted)
        if len(entries) > most:
            raise self.damaged(key, wanted)
        return [Fields(entry, f"{self.prefix}{key}[{at}].") for at, entry in enumerate(entries)]

    def is_null(self, key: str) -> bool:
        return key in self.mapping and self.mapping[key] is None

    def items(self, key: str, kind: type, wanted: str) -> list[Any]:
        items = self.get(key, list, wanted)
        if any(type(item) is not kind for item in items):
            raise self.damaged(key, wanted)
        return items

    def count(self, key: str, high: int, low: int = 0) -> int:
        wanted = f"a whole number from {low} to {high}"
        if not low <= self.get(key, int, wanted) <= high:
            raise self.damaged(key, wanted)
        return self.mapping[key]

    def indices(self, key: str, lengths: tuple[int, ...], low: int, high: int) -> tuple[int, ...]:
        wanted = f"{' or '.join(map(str, lengths))} whole numbers from {low} to {high}"
        items = self.items(key, int, wanted)
        if len(items) not in lengths or not all(low <= item <= high for item in items):
            raise self.damaged(key, wanted)
        return tuple(items)

    def number(self, key: str, *, finite: bool = False) -> float:
        try:
            value = _decode(self.mapping[key])
        except (KeyError, OverflowError):
            raise self.damaged(key, "a number") from None
        if finite and not math.isfinite(value):
            raise self.damaged(key, "a finite number")
        return value

    def positive(self, key: str) -> float:
        value = self.number(key, finite=True)
        if value <= 0:
            raise self.damaged(key, "positive")
        return value

    def packed(self, key: str, shape: tuple[int, ...], dtype: str) -> np.ndarray:
        """The inverse of `result.writing.pack`. It never unpacks more than `shape` holds."""
        wanted = f"a packed array of {math.prod(shape)} values"
        text, size = self.get(key, str, wanted), math.prod(shape) * np.dtype(dtype).itemsize
        unpacker = zlib.decompressobj()
        try:
            content = unpacker.decompress(base64.b64decode(text, validate=True), size + 1)
        except (ValueError, zlib.error):
            raise self.damaged(key, wanted) from None
        if len(content) != size or not unpacker.eof:
            raise self.damaged(key, wanted)
        return np.frombuffer(content, dtype).astype(np.dtype(dtype).type).reshape(shape)

    def array(self, key: str, shape: tuple[int, ...]) -> np.ndarray:
        wanted = f"a list of {math.prod(shape)} numbers"
        items = self.get(key, list, wanted)
        try:
            return np.array([_decode(item) for item in items], float).reshape(shape)
        except (KeyError, OverflowError, ValueError):
            raise self.damaged(key, wanted) from None


def _decode(value: Any) -> float:
    if value is None:
        return math.nan
    return float(value) if type(value) in (int, float) else _INFINITIES[str(value)]
