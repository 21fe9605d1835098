"""Checks of scalar arguments. Each message names the argument, what came and what would do."""

import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .limits import MAX_COMPONENTS, MAX_DEGREE, MAX_SAMPLES, METHODS, SEARCHES


def whole_number(name: str, value: Any, low: int, high: int | None = None) -> int:
    wanted = f"a whole number from {low} " + ("up" if high is None else f"to {high}")
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be {wanted}, got {value!r}")
    number = int(value)
    if number < low or (high is not None and number > high):
        raise ValueError(f"{name} must be {wanted}, got {number}")
    return number


def real_number(name: str, value: Any) -> float:
    if type(value) is not float and (
        isinstance(value, bool) or not isinstance(value, numbers.Real)
    ):
        raise TypeError(f"{name} must be a real number, got {value!r}")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, got {value!r}")
    return float(value)


def positive_number(name: str, value: Any, *, or_zero: bool = False) -> float:
    number = real_number(name, value)
    if number < 0 or (number == 0 and not or_zero):
        raise ValueError(f"{name} must be positive{' or zero' * or_zero}, got {value!r}")
    return number


def probability(name: str, value: Any) -> float:
    number = real_number(name, value)
    if not 0 < number < 1:
        raise ValueError(f"{name} must lie strictly between 0 and 1, got {value!r}")
    return number


def one_of(name: str, value: Any, choices: Sequence[str]) -> str:
    if isinstance(value, str) and value in choices:
        return value
    error = ValueError if isinstance(value, str) else TypeError
    raise error(f"{name} must be one of {', '.join(map(repr, choices))}, got {value!r}")


def switch(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, got {value!r}")
    return bool(value)


def array_shape(shape: Any) -> tuple[int, ...]:
    """A length, or a sequence of one or two, as a tuple within the size limit."""
    sides = tuple(shape) if np.iterable(shape) else (shape,)
    sides = tuple(whole_number("each side of shape", side, 1) for side in sides)
    if len(sides) not in (1, 2):
        raise ValueError(f"shape must have one or two sides, got {shape!r}")
    if math.prod(sides) > MAX_SAMPLES:
        raise ValueError(f"shape {sides} is past the size limit of {MAX_SAMPLES:,} samples")
    return sides


def sample_type(dtype: Any) -> np.dtype:
    try:
        checked = np.dtype(dtype)
    except TypeError:
        raise TypeError(f"dtype must be a float or complex type, got {dtype!r}") from None
    if checked.kind not in "fc":
        raise ValueError(f"dtype must be a float or complex type, got {checked}")
    return checked


@dataclass(frozen=True)
class Options:
    """The checked options of a fit."""

    n_components: int | None
    method: str
    degree: int | None
    """The background degree, the highest one if `choose_degree`; None for no background."""
    choose_degree: bool
    search: str
    false_alarm: float
    max_components: int
    cross_term: bool
    workers: int | None
    progress: bool


#: Highest degree that ``background="auto"`` considers. Of 12 photographs, degree 4 uncovered
#: the fringes in 8 and degree 12 in 11.
AUTO_DEGREE = 12


def check_options(
    n_components: Any = None,
    *,
    method: Any = "joint",
    background: Any = "auto",
    search: Any = "auto",
    false_alarm: Any = 0.01,
    max_components: Any = 10,
    cross_term: Any = False,
    workers: Any = None,
    progress: Any = False,
) -> Options:
    """Check every argument of `fit` but the data and the mask."""
    method = one_of("method", method, METHODS)
    choose_degree = False
    if isinstance(background, str):
        if background != "auto":
            raise ValueError(f"background must be 'auto', None or a degree, got {background!r}")
        choose_degree = method == "joint"
        background = AUTO_DEGREE if choose_degree else None
    elif background is not None:
        background = whole_number("background, unless 'auto' or None,", background, 0, MAX_DEGREE)
    if n_components is not None:
        n_components = whole_number("n_components", n_components, 1, MAX_COMPONENTS)
    return Options(
        n_components=n_components,
        method=method,
        degree=background,
        choose_degree=choose_degree,
        search=one_of("search", search, SEARCHES),
        false_alarm=probability("false_alarm", false_alarm),
        max_components=whole_number("max_components", max_components, 1, MAX_COMPONENTS),
        cross_term=switch("cross_term", cross_term),
        workers=None if workers is None else whole_number("workers", workers, 1),
        progress=switch("progress", progress),
    )
