"""Read images and signals from files. NumPy and the format libraries load on first use."""

import os
from typing import TYPE_CHECKING, Any

from .options import check_read_options
from .recording import Recording

if TYPE_CHECKING:
    import numpy as np

__all__ = ["Recording", "read", "read_recording"]


def read(
    path: str | os.PathLike[str],
    *,
    select: str | int | None = None,
    channel: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    skip: int | str | None = None,
    blanks: str | None = None,
) -> "np.ndarray":
    """Read a 1-D signal or a 2-D image at its full depth.

    The formats are PNG, JPEG, BMP, TIFF, ``.npy``, ``.npz``, MATLAB, WAV, text tables, FITS
    and HDF5, told apart by content. `read_recording` also returns the sample rate, and notes
    on what was decided, such as that a column was an index.

    Parameters
    ----------
    path : str or path-like
        The file.
    select : str or int, optional
        The array, dataset, HDU, page or column, by name or by number from 0. ``"name:3"`` is a
        frame of a stack. A table also takes ``"1,2"``, ``"1:"`` and ``"all"``.
    channel : str or int, optional
        ``"red"``, ``"green"``, ``"blue"``, ``"alpha"``, ``"left"``, ``"right"`` or a number from
        0; ``"iq"`` joins two channels or columns into complex samples. Colour is otherwise luma.
    encoding, delimiter, decimal : str, optional
        How a text file is written, where the file leaves it in doubt.
    skip : int, optional
        Lines to pass over at the top of a text file.
    blanks : {"missing", "ignore"}, optional
        What an empty row among the numbers of a text file stands for.

    Returns
    -------
    ndarray
        Of the file's own type, or of floats where colour became luma or where NaN marks
        transparent pixels and empty cells.

    Raises
    ------
    ValueError
        The file is damaged, ambiguous, too large or of another kind.
    OSError
        It is missing or cannot be opened.
    ImportError
        Its format needs a package that is not installed.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "pulse.csv")
    ...     _ = path.write_text("n;volts\\n1;0,5\\n2;\\n3;-1,25\\n4;2\\n")
    ...     read(path).tolist()
    [0.5, nan, -1.25, 2.0]
    """
    return read_recording(
        path,
        select=select,
        channel=channel,
        encoding=encoding,
        delimiter=delimiter,
        decimal=decimal,
        skip=skip,
        blanks=blanks,
    ).values


def read_recording(path: str | os.PathLike[str], **options: Any) -> Recording:
    """Read a file as `read` does, with the same options, and keep what it says of its samples.

    Returns
    -------
    Recording
        With `values`, `sample_rate` and `notes`.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "pulse.csv")
    ...     _ = path.write_text("time (ms),volts\\n0,3\\n2,1\\n4,4\\n6,1\\n")
    ...     recording = read_recording(path)
    >>> recording.values.tolist(), recording.sample_rate
    ([3.0, 1.0, 4.0, 1.0], 500.0)
    """
    from .formats import read_file

    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a str or a path, got {type(path).__name__}")
    return read_file(os.fsdecode(path), check_read_options(**options))
