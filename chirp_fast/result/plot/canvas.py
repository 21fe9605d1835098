"""What the pictures share: the figure, the colour of marks, and scaling."""

import math
from typing import TYPE_CHECKING

import numpy as np

from ...model.fringes import Aside
from ..estimates import Estimates
from ..pattern import Pattern
from ..summary import headline

if TYPE_CHECKING:
    from matplotlib.figure import Figure


#: Marks and tracks: a red that stands out on grey.
MARK = "#ff2d2d"
#: Those of a pattern with a doubt: a blue that differs from it to those who confuse red and green.
DOUBTED = "#0080ff"
#: What a fit leaves unexplained: an amber that stands out on grey, red and blue.
UNEXPLAINED = "#ffb000"
#: Samples set aside, in colours that stay distinct to those who confuse red and green.
ASIDE_COLORS = {Aside.SURROUND: "#56b4e9", Aside.OUTLIER: "#cc00aa", Aside.CLIPPED: "#e69f00"}


def require_matplotlib() -> None:
    try:
        import matplotlib  # noqa: F401
    except ImportError:
        raise ImportError(
            "plots need Matplotlib, the 'plot' extra: python -m pip install matplotlib"
        ) from None


def blank_figure(figure: "Figure | None") -> "Figure":
    require_matplotlib()
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure()
    figure.set_layout_engine("constrained")
    return figure


def titled_figure(figure: "Figure | None", title: str, count: int, noun: str) -> "Figure":
    """A blank figure whose title also tells of `count` warnings or doubts, if there are any."""
    figure = blank_figure(figure)
    caution = f"; see the summary for {count} {noun}{'s' * (count > 1)}" if count else ""
    figure.suptitle(title + caution)
    return figure


def prepare_figure(figure: "Figure | None", result: Estimates) -> "Figure":
    return titled_figure(figure, headline(result), len(result.warnings), "warning")


def color_of(pattern: Pattern) -> str:
    return DOUBTED if pattern.doubts else MARK


def label_of(number: int, pattern: Pattern) -> str:
    return f"{number}{'?' * bool(pattern.doubts)}"


def _energy_to_noise(pattern: Pattern) -> float:
    """In dB: its `snr`, summed over its samples and harmonics."""
    others = () if pattern.estimator == "track" else pattern.harmonics  # A track's has them.
    gain = math.prod(pattern._box.shape) * (1 + sum(share**2 for share in others))
    return float(np.nan_to_num(pattern.snr)) + 10 * math.log10(gain)


def clearest_first(patterns: dict[int, Pattern]) -> dict[int, Pattern]:
    """Those with no doubt before the others, each by falling energy over the noise."""
    order = {n: (bool(p.doubts), -_energy_to_noise(p)) for n, p in patterns.items()}
    return {number: patterns[number] for number in sorted(order, key=order.__getitem__)}


def without(values: np.ndarray, result: Estimates, *reasons: Aside) -> np.ndarray:
    """`values` with NaN at the samples that were set aside for these reasons."""
    if result._aside is None:
        return values
    return np.where(np.isin(result._aside, reasons, kind="table"), np.nan, values)


def normalized(values: np.ndarray) -> np.ndarray:
    """`values` with zero for NaN and a largest magnitude of 1, so that squares cannot overflow."""
    values = np.where(np.isnan(values), 0, values)
    return values / (np.abs(values).max() or 1)


def wrapped(angle: np.ndarray | float) -> np.ndarray:
    return (np.asarray(angle) + np.pi) % (2 * np.pi) - np.pi
