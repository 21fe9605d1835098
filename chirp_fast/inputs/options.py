"""The options of a fit, checked once."""

from dataclasses import dataclass
from typing import Any

from ..checks import one_of, probability, switch, whole_number
from ..limits import MAX_COMPONENTS, MAX_DEGREE, METHODS, SEARCHES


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
