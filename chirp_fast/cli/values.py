"""Parse the text of each flag into its value. Each refusal shows a form that would do."""

import math
import re
from argparse import ArgumentTypeError
from collections.abc import Container
from typing import NamedTuple

_NUMBER = r"((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)"
_HERTZ = {"": 1.0, "Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9}
_SECONDS = {"": 1.0, "s": 1.0, "ms": 1e-3, "us": 1e-6}
#: A scale is squared for the rates; within this range the square is far from overflow.
_SCALES = (1e-100, 1e100)

Crop = tuple[tuple[int, int | None], ...]


class Length(NamedTuple):
    size: float
    unit: str


def _refusal(wanted: str, text: str) -> ArgumentTypeError:
    return ArgumentTypeError(f"expected {wanted}, got {text!r}")


def background(text: str) -> str | int | None:
    if text.isdecimal():
        return int(text)
    if text.lower() not in ("auto", "none"):
        raise _refusal("auto, none or a degree such as 4", text)
    return "auto" if text.lower() == "auto" else None


def phase_degree(text: str) -> int | None:
    if text.lower() == "auto":
        return None
    if not text.isdecimal():
        raise _refusal("auto or a degree such as 4", text)
    return int(text)


def _numbers(text: str, counts: Container[int], wanted: str) -> tuple[float, ...]:
    try:
        row = tuple(map(float, re.split("[,:]", text)))
    except ValueError:
        raise _refusal(wanted, text) from None
    if len(row) not in counts or not all(map(math.isfinite, row)):
        raise _refusal(wanted, text)
    return row


def rates(text: str) -> tuple[float, ...]:
    return _numbers(text, (2,), "LOW,HIGH in rad/sample^2, as in 1e-4,5e-4")


def carrier(text: str) -> tuple[float, ...]:
    return _numbers(text, (1, 2), "DOWN,ACROSS in rad/sample, as in 1.2,-0.8, or one frequency")


def steps(text: str) -> tuple[float, ...]:
    """None are given by "auto"."""
    wanted = "three or more angles in radians, as in 0,1.571,3.142"
    return () if text == "auto" else _numbers(text, range(3, len(text)), wanted)


def pupil(text: str) -> tuple[float, ...]:
    wanted = "ROW,COLUMN,RADIUS with a positive radius, as in 300,394,280"
    circle = _numbers(text, (3,), wanted)
    if circle[2] <= 0:
        raise _refusal(wanted, text)
    return circle


def crop(text: str) -> Crop:
    matches = [re.fullmatch(r"\s*(\d*):(\d*)\s*", part) for part in text.split(",")]
    ranges = tuple((int(m[1] or 0), int(m[2]) if m[2] else None) for m in matches if m)
    if len(ranges) != len(matches) or len(ranges) > 2:
        raise _refusal("ROWS,COLUMNS as in 100:400,50:350, or one range for a signal", text)
    if any(stop is not None and stop <= start for start, stop in ranges):
        raise _refusal("ranges START:STOP with START below STOP", text)
    return ranges


def _scale(text: str, wanted: str) -> Length:
    match = re.fullmatch(rf"{_NUMBER}\s*([^\W\d_]*)", text.strip())
    if not match or not _SCALES[0] < float(match[1]) < _SCALES[1]:
        raise _refusal(wanted, text)
    return Length(float(match[1]), match[2])


def length(text: str) -> Length:
    size, unit = _scale(text, "a positive size with an optional unit, such as 1.36um")
    return Length(size, unit or "unit")


def frequency(text: str) -> float:
    wanted = "a positive rate such as 44100, 44.1kHz or 20MHz"
    number, unit = _scale(text, wanted)
    if unit not in _HERTZ:
        raise _refusal(wanted, text)
    return number * _HERTZ[unit]


def duration(text: str) -> float:
    match = re.fullmatch(rf"({_NUMBER})\s*(?P<unit>\w*)", text.strip())
    if not match or match["unit"] not in _SECONDS:
        raise _refusal("a time such as 0.05 or 50ms", text)
    return float(match[1]) * _SECONDS[match["unit"]]


def band(text: str) -> tuple[float, ...]:
    matches = [
        re.fullmatch(rf"(-?{_NUMBER})\s*(\w*)", part.strip()) for part in re.split("[,:]", text)
    ]
    edges = tuple(float(m[1]) * _HERTZ[m[3]] for m in matches if m and m[3] in _HERTZ)
    if len(edges) != 2 or len(matches) != 2:
        raise _refusal("LOW,HIGH in Hz, as in 300,3400 or 20kHz,120kHz", text)
    return edges


def shape(text: str) -> tuple[int, ...]:
    if not re.fullmatch(r"\d+([x,]\d+)?", text):
        raise _refusal("ROWSxCOLUMNS as in 256x256, or one length for a signal", text)
    return tuple(map(int, re.split("[x,]", text)))


def component(text: str) -> tuple[float, ...]:
    return _numbers(text, (4, 6, 7), "4, 6 or 7 numbers: A,B,alpha,beta[,gamma,delta[,mu]]")


def seed(text: str) -> int:
    if not text.isdecimal():
        raise _refusal("a whole number from 0 up", text)
    return int(text)
