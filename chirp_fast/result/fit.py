"""The result of a fit."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..checks import whole_number
from ..inputs.arrays import as_array
from ..inputs.containers import without_coordinates
from ..inputs.held_data import keep
from .estimates import Estimates

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(Estimates):
    """The chirps found in a signal or an image, with their errors.

    It is made by `fit`, `locate` and `load`, not by hand. `print` shows its `summary`, and a
    notebook shows a table. Arrays are shaped like the data and computed on demand.

    Attributes
    ----------
    components : tuple of Component
        The nearest chirp to each pattern (see Notes), in order of explained energy. For plain
        chirps that is the order of amplitude. `patterns` has the full description.
    sigma : float
        Standard deviation of the residual, allowing for the parameters fitted.
    converged : bool
        Whether the optimiser reached a minimum.
    detection_limit : float
        About the amplitude that would be found, and be significant, half the time. It is NaN if the
        residual is correlated or holds `unexplained` oscillation, since the limit then depends on
        place and frequency. The summary says which.
    shape, origin : tuple of int
        Shape of the data, and the index of their first sample in the frame of `components`.
    method, search : str
        The options that made this result.
    background_degree : int or None
        The polynomial degree per axis that was fitted.
    is_complex, cross_term, correlated_noise : bool
        Whether the data were complex, μ was fitted, and the residual is correlated.
    n_samples : int
        The number of samples used.
    dof : float
        Degrees of freedom of the noise level behind `conf_int`.

    Notes
    -----
    `components`, `params`, `stderr` and `covariance` hold each pattern's *plain summary*. α to μ
    are those of the quadratic nearest to its phase, in least squares weighted by the squared
    envelope a², and their errors count every fitted term. The amplitude is ``sqrt(Σa⁴ / Σa²)``,
    which is the height of a constant envelope or of a gated pulse.

    A `Fit` keeps a copy of up to 2¹⁸ samples, and only refers to a larger float64 or complex128
    array. If that array is overwritten, which a sample of its values shows, `residual` raises an
    error. A `Fit` pickles with its data; `save` leaves them out.

    Examples
    --------
    >>> import chirp_fast as cf
    >>> y = cf.synthesize((40, 50), [(2, 3, 1.5, 0.5, 2.5, 0.75)], sigma=0.1, seed=0)
    >>> result = cf.fit(y)
    >>> result.params.round(1).tolist()
    [[2.0, 3.0, 1.5, 0.5, 2.5, 0.7]]
    >>> result.conf_int().shape
    (1, 6, 2)
    """

    @property
    def unexplained(self) -> np.ndarray:
        """True where the residual holds an oscillation that is neither noise nor background.

        It is all False for a complete fit. Otherwise one of the `warnings` says where, how much and
        what to try, and `plot` outlines it. Samples that the fit set aside count too; masked ones
        do not. Like `residual`, it needs the data. The published methods and the windows of
        `locate` leave it all False.
        """
        from .unexplained import unexplained_of

        return unexplained_of(self)

    def with_data(self, y: ArrayLike | None, *, mask: ArrayLike | None = None) -> "Fit":
        """Return a copy that holds these data, for `residual`, `unexplained` and the plots.

        Parameters
        ----------
        y : array_like or None
            Of the fitted shape. None gives a copy that holds no data.
        mask : array_like of bool, optional
            True where a sample was left out.

        Returns
        -------
        Fit
            Its own numbers, the Zernike pupils among them, stay as they are.

        Examples
        --------
        >>> import chirp_fast as cf
        >>> y = cf.synthesize((40, 50), [(2, 3, 1.5, 0.5, 2.5, 0.75)], sigma=0.1, seed=0)
        >>> light = cf.fit(y).with_data(None)
        >>> print(f"{light.with_data(y).residual.std():.1f}")
        0.1
        """
        if y is None:
            return replace(self, _data=None, _kept_mask=self._mask)
        values, missing = as_array(without_coordinates(y) if self._sampling else y, mask)
        if values.shape != self.shape:
            raise ValueError(f"y must have the fitted shape {self.shape}, got {values.shape}")
        fitted_mask = self._mask.completed(values, missing)
        return replace(self, _data=keep(values, missing), _kept_mask=fitted_mask)

    def shifted(self, offset: Sequence[int]) -> "Fit":
        """Restate the fit of a crop in the indices of the whole array.

        Far from index 0, A, B, α and γ are extrapolated and lose their precision. `patterns`,
        `sweeps` and the arrays keep theirs.

        Parameters
        ----------
        offset : sequence of int
            The index of the crop's first sample in the whole array, along each axis.

        Returns
        -------
        Fit

        Examples
        --------
        >>> import chirp_fast as cf
        >>> y = cf.synthesize((40, 50), [(2, 3, 1.5, 0.5, 2.5, 0.75)], sigma=0.1, seed=0)
        >>> cf.fit(y[10:, 20:]).shifted([10, 20]).patterns[0].support
        (slice(10, 40, None), slice(20, 50, None))
        """
        if self._sampling:
            raise ValueError("a fit at uneven times has no indices to shift")
        if not np.iterable(offset) or len(offset) != len(self.shape):
            raise ValueError(f"offset must hold {len(self.shape)} indices, got {offset!r}")
        steps = [whole_number("each index of offset", step, 0) for step in offset]
        origin = tuple(at + step for at, step in zip(self.origin, steps, strict=True))
        unshifted = self._in_window
        components, covariance = unshifted.moved(origin, self._unit, self.is_complex)
        return replace(
            self,
            components=components,
            origin=origin,
            _covariance=covariance,
            _unshifted=unshifted if any(origin) else None,
        )

    def summary(self) -> str:
        """Return the text that `print` shows: each estimate rounded to its error, then warnings.

        Examples
        --------
        >>> import chirp_fast as cf
        >>> y = cf.synthesize((40, 50), [(2, 3, 1.5, 0.5, 2.5, 0.75)], sigma=0.1, seed=0)
        >>> cf.fit(y).summary().splitlines()[0]
        '1 chirp in an image of 40 x 50'
        """
        from .summary import as_text

        return as_text(self)

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        from .summary import as_html

        return as_html(self)

    def rows(self) -> list[dict[str, Any]]:
        """Return the rows of the command's ``--csv`` table, ready for `pandas.DataFrame`.

        There is one for each pattern, with the columns that apply to this kind of data, and NaN
        for a number that is not known. A fit with no pattern has one row, whose ``component`` is
        None.

        Examples
        --------
        >>> import chirp_fast as cf
        >>> y = cf.synthesize(1000, [(1, 0, 0.5, 1e-4)], sigma=0.1, seed=0)
        >>> (row,) = cf.fit(y, sample_rate=8000).rows()
        >>> row["duration"], round(row["snr"]), row["estimator"]
        (0.125, 17, 'exact')
        """
        from .rows import rows

        return rows(self)

    def to_dict(self) -> dict[str, Any]:
        """Return everything but the data, as plain values that strict JSON can hold.

        `chirp_fast.storage.from_dict` is the inverse.

        Examples
        --------
        >>> import chirp_fast as cf
        >>> y = cf.synthesize((40, 50), [(2, 3, 1.5, 0.5, 2.5, 0.75)], sigma=0.1, seed=0)
        >>> cf.fit(y).to_dict()["shape"]
        [40, 50]
        """
        from .writing import to_dict

        return to_dict(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write `to_dict` as JSON. `load` reads it back exactly.

        Parameters
        ----------
        path : str or path-like
            An existing file is replaced atomically.

        Examples
        --------
        >>> import tempfile
        >>> import chirp_fast as cf
        >>> y = cf.synthesize((40, 50), [(2, 3, 1.5, 0.5, 2.5, 0.75)], sigma=0.1, seed=0)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     cf.fit(y).save(f"{folder}/fit.json")
        ...     cf.load(f"{folder}/fit.json").shape
        (40, 50)
        """
        from .writing import save

        save(self, path)

    def plot(self, *, sample_rate: float | None = None) -> "Figure":
        """Draw the data, the fit, the residual and what the fit took up. It needs Matplotlib.

        An image also gets its phase without the tilt, and a signal its frequency tracks over a
        spectrogram. What is `unexplained` is outlined. At uneven times, the data are folded on the
        fitted phase.

        Parameters
        ----------
        sample_rate : float, optional
            In Hz, to label a signal's axes in seconds and Hz; by default the fit's own.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> import matplotlib.pyplot as plt
        >>> import chirp_fast as cf
        >>> y = cf.synthesize((40, 50), [(2, 3, 1.5, 0.5, 2.5, 0.75)], sigma=0.1, seed=0)
        >>> figure = cf.fit(y).plot()
        >>> [panel.get_title() for panel in figure.axes[:3]]
        ['Data', 'Fit', 'Residual']
        >>> plt.close(figure)
        """
        from .plot import plot_fit

        return plot_fit(self, sample_rate=sample_rate)

    def plot_search(self, *, axis: int = 0) -> "Figure":
        """Draw the periodogram over frequency and rate, with close-ups of the strongest peaks.

        Parameters
        ----------
        axis : int, optional
            0 for α and β, 1 for γ and δ.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> import matplotlib.pyplot as plt
        >>> import chirp_fast as cf
        >>> y = cf.synthesize((40, 50), [(2, 3, 1.5, 0.5, 2.5, 0.75)], sigma=0.1, seed=0)
        >>> figure = cf.fit(y).plot_search(axis=1)
        >>> figure.axes[0].get_ylabel()
        'rate δ (rad/sample²)'
        >>> plt.close(figure)
        """
        from .plot import plot_search

        return plot_search(self, axis=axis)
