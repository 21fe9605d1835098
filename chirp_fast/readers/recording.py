"""What a reader returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import numpy as np

    from ..inputs.timing import Jitter
    from ..model.times import Times


@dataclass(frozen=True, eq=False)
class Recording:
    """The samples of a file, with what else the file says about them.

    Attributes
    ----------
    values : ndarray
        A 1-D signal or a 2-D image; NaN marks samples to leave out.
    sample_rate : float or None
        In Hz, from the file's header or an evenly spaced time column whose unit is known.
    notes : tuple of str
        What the reader decided, such as that a column was an index.
    jitter : Jitter or None
        How far the file's times stray from even, in steps (`rms` and `largest`), if that could
        matter. Give `fit` the recording itself, and it judges them at the fitted frequency.
    times : Times or None
        Where the file's times lie on no even grid: their `values`, which are `in_seconds` if their
        unit is known. `fit` takes each sample at its time.
    weights : ndarray or None
        The inverse variances, where a column of errors comes with such times.

    Examples
    --------
    >>> import numpy as np, chirp_fast as cf
    >>> tone = Recording(np.cos(np.pi / 4 * np.arange(800)), sample_rate=8000)
    >>> round(cf.fit(tone).sweeps()[0].onset_frequency)
    1000
    """

    values: "np.ndarray"
    sample_rate: float | None = None
    notes: tuple[str, ...] = ()
    jitter: "Jitter | None" = None
    times: "Times | None" = None
    weights: "np.ndarray | None" = None
