"""Read images and signals from files. NumPy and the format libraries load on first use."""

import math
import os
import warnings
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from .options import check_read_options
from .recording import Recording

if TYPE_CHECKING:
    import numpy as np

    from .record import Record

__all__ = ["Recording", "list_frames", "open_record", "read", "read_recording"]

#: The rms phase error at half the sample rate, in rad, from which `read` warns of jitter: it
#: changes a pattern by 5 %. Less is left to the notes of `read_recording`.
_WARNED_PHASE = 0.05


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
    sheet: str | int | None = None,
    raw: str | None = None,
) -> "np.ndarray":
    """Read a 1-D signal or a 2-D image at its full depth.

    Pictures, video, sound, NumPy, MATLAB, HDF5, FITS, JSON, tables and workbooks are told apart by
    content; SigMF and raw samples by name. `read_recording` also returns the sample rate, and
    notes on what was decided, such as that a column was an index.

    Parameters
    ----------
    path : str or path-like
        The file.
    select : str or int, optional
        The array, dataset, HDU, page or column, by name or by number from 0. ``"name:3"`` is a
        frame of a stack. A table also takes ``"1,2"``, ``"1:"`` and ``"all"``.
    channel : str or int, optional
        ``"red"``, ``"green"``, ``"blue"``, ``"alpha"``, ``"left"``, ``"right"`` or a number from
        0; ``"iq"`` joins two channels or columns into complex samples. Colour is otherwise
        ``"luma"``.
    encoding, delimiter, decimal : str, optional
        How a text file is written, where the file leaves it in doubt.
    skip : int, optional
        Lines to pass over at the top of a table, or bytes of a raw file.
    blanks : {"missing", "ignore"}, optional
        What an empty row among the numbers of a text file stands for.
    sheet : str or int, optional
        The sheet of a workbook, by name or by number from 0.
    raw : str, optional
        The type of the samples in a file with no header, as SigMF names it: ``"ci16"`` for I/Q
        pairs of little-endian int16, ``"cu8"``, ``"cf32"``, ``"rf64_be"`` and so on.

    Returns
    -------
    ndarray
        Of the file's own type, or of floats where colour became luma or where NaN marks
        transparent pixels and empty cells.

    Raises
    ------
    ValueError
        The file is damaged, ambiguous, too large or of another kind; or it has uneven times,
        which a bare array would lose, and there is no `select`.
    OSError
        It is missing or cannot be opened.
    ImportError
        Its format needs a package that is not installed.

    Warns
    -----
    UserWarning
        The file's times are uneven enough to spoil a fast pattern.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "pulse.csv")
    ...     _ = path.write_text("n;volts\\n1;0,5\\n2;\\n3;-1,25\\n4;2\\n")
    ...     read(path).tolist()
    [0.5, nan, -1.25, 2.0]
    """
    text = {"encoding": encoding, "delimiter": delimiter, "decimal": decimal, "blanks": blanks}
    recording = read_recording(
        path, select=select, channel=channel, skip=skip, sheet=sheet, raw=raw, **text
    )
    from ..inputs.timing import require_even

    require_even(recording, f"{os.fsdecode(path)}: the signal")
    if recording.jitter and (doubt := recording.jitter.doubt(math.pi, _WARNED_PHASE)):
        warnings.warn(f"{os.fsdecode(path)}: {doubt}", stacklevel=2)
    return recording.values


def read_recording(path: str | os.PathLike[str], **options: Any) -> Recording:
    """Read a file as `read` does, with its `options`, and keep the sample rate and notes too."""
    from .opening import opened

    with opened(path, check_read_options(**options)) as record:
        return record.recording()


def open_record(path: str | os.PathLike[str], **options: Any) -> AbstractContextManager["Record"]:
    """Open a file, with the `options` of `read`, to slice it like an array inside ``with``.

    WAV, RF64, FLAC, ``.npy``, HDF5, FITS, grey TIFF, raw and SigMF files may have any size, and
    only the slices take memory. Other formats are read whole.
    """
    from .opening import opened

    return opened(path, replace(check_read_options(**options), in_blocks=True))


def list_frames(path: str | os.PathLike[str], **options: Any) -> list[str | None]:
    """List the value of `select` that reads each frame of a stack, such as ``"film:0"``.

    `options` are those of `read`. A file that is no stack has one frame, which the given `select`
    reads.
    """
    return list(timed_frames(path, **options))


def timed_frames(path: str | os.PathLike[str], **options: Any) -> dict[str | None, float | None]:
    """Those of `list_frames`, each with its time in seconds if the file is a video."""
    from .common import WhichFrame

    try:
        with open_record(path, **options):
            return {check_read_options(**options).select: None}
    except ValueError as error:
        if not isinstance(stack := error.__context__, WhichFrame):
            raise
        return {
            f"{stack.prefix}{k}": stack.times[k] if stack.times else None
            for k in range(stack.count)
        }
