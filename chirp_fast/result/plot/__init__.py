"""Pictures of a fit. They need Matplotlib, the ``plot`` extra."""

from typing import TYPE_CHECKING

from ...checks import positive_number, whole_number
from ..estimates import Estimates
from .canvas import prepare_figure
from .folded import draw_folded
from .image import draw_image
from .located import plot_located
from .search import draw_search
from .signal import draw_signal

if TYPE_CHECKING:
    from matplotlib.figure import Figure


__all__ = ["plot_fit", "plot_located", "plot_search"]


def plot_fit(
    result: Estimates, *, sample_rate: float | None = None, figure: "Figure | None" = None
) -> "Figure":
    """Draw data, fit and residual; for a signal, also the frequency tracks on a spectrogram.

    The envelope and the samples set aside are shown where the fit has them, and for an image the
    phase without its tilt. Left-out samples are blank. Without data, it draws the model alone.

    Parameters
    ----------
    result : Fit
    sample_rate : float, optional
        In Hz, to label a signal's axes in seconds and Hz; by default the data's own.
    figure : matplotlib.figure.Figure, optional
        An empty figure to draw on. By default pyplot makes one, which ``plt.show()`` shows.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import chirp_fast as cf
    >>> from matplotlib.figure import Figure
    >>> result = cf.fit(cf.synthesize((40, 50), [(2, 3, 1.5, 0.5, 2.5, 0.75)], sigma=1, seed=0))
    >>> [panel.get_title() for panel in plot_fit(result, figure=Figure()).axes[:3]]
    ['Data', 'Fit', 'Residual']
    """
    if sample_rate is not None:
        sample_rate = positive_number("sample_rate", sample_rate)
        if len(result.shape) != 1:
            raise ValueError(f"sample_rate needs the fit of a 1-D signal, got shape {result.shape}")
        if result._sampling:
            raise ValueError("a fit at uneven times has no sample_rate; leave it out")
    observed = None if result._data is None else result._observed()
    figure = prepare_figure(figure, result)
    if result._sampling:
        draw_folded(figure, result, observed)
    elif len(result.shape) == 1:
        draw_signal(figure, result, observed, sample_rate or result._sample_rate)
    else:
        draw_image(figure, result, observed)
    return figure


def plot_search(result: Estimates, *, axis: int = 0, figure: "Figure | None" = None) -> "Figure":
    """Draw the periodogram over frequency and rate along one axis, with the components marked.

    One panel spans every frequency and all the fitted rates; the others are close-ups of the
    strongest components, each with the stronger ones removed. Where the whole axis would give
    peaks too narrow to draw, the middle of it is used, as the panel's title says. A large image
    is thinned along the other axis, so a faint peak stands out less here than in the search.

    Parameters
    ----------
    result : Fit
        It must hold its data.
    axis : int, optional
        0 for α and β, 1 for γ and δ.
    figure : matplotlib.figure.Figure, optional
        An empty figure to draw on. By default pyplot makes one.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import chirp_fast as cf
    >>> from matplotlib.figure import Figure
    >>> result = cf.fit(cf.synthesize((40, 50), [(2, 3, 1.5, 0.5, 2.5, 0.75)], sigma=1, seed=0))
    >>> plot_search(result, axis=1, figure=Figure()).axes[0].get_ylabel()
    'rate δ (rad/sample²)'
    """
    if result._sampling:
        raise ValueError("the plot of the search needs evenly spaced samples")
    ndim = len(result.shape)
    axis = whole_number("axis", axis, -ndim, ndim - 1) % ndim
    observed = result._observed()
    figure = prepare_figure(figure, result)
    draw_search(figure, result, observed, axis)
    return figure
