"""Arrays and pictures as files, in the format that the extension names; and files of lines."""

import io
import threading
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

import numpy as np

from ..runtime.atomic import append, replacing
from .marks import marked

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ARRAY_SUFFIXES = (".npy", ".tif", ".tiff", ".csv", ".wav", ".png")
PICTURE_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")

#: Dots per inch: a three-panel figure is then about as wide as a laptop's screen.
_DPI = 120
#: A WAV header holds the bytes per second in 32 bits, and a complex sample takes 8 bytes.
_MAX_WAV_RATE = (1 << 29) - 1
#: Matplotlib shares its fonts and its parser of formulas between figures.
_drawing = threading.Lock()


class GrowingFile:
    """A file that appears whole with its first content, and then gains whole lines."""

    def __init__(self, path: str, header: bytes = b"") -> None:
        self._path, self._header, self._has_begun = path, header, False

    def add(self, chunks: Iterable[bytes]) -> None:
        if self._has_begun:
            return append(self._path, b"".join(chunks))
        with replacing(self._path) as stream:
            stream.write(self._header)
            stream.writelines(chunks)
        self._has_begun = True


def _check_fits(path: str, values: np.ndarray, sample_rate: float | None) -> None:
    suffix = Path(path).suffix.lower()
    problem = None
    if suffix in (".png", ".tif", ".tiff") and values.ndim == 1:
        problem = "cannot hold a 1-D signal"
    elif suffix == ".wav" and values.ndim == 2:
        problem = "cannot hold an image"
    elif suffix in (".png", ".csv") and values.ndim == 2 and np.iscomplexobj(values):
        problem = "cannot hold a complex image"
    elif suffix == ".wav" and not 1 <= (sample_rate or 0) <= _MAX_WAV_RATE:
        problem = f"needs a --sample-rate from 1 to {_MAX_WAV_RATE} Hz"
    if problem:
        raise ValueError(f"{path}: a {suffix} file {problem}; .npy holds any array")


def _single_precision(values: np.ndarray) -> np.ndarray:
    """32-bit floats, which every viewer opens, unless they would round away the pattern."""
    if np.isnan(values).all():
        return values.astype(np.float32)
    with np.errstate(over="ignore", invalid="ignore"):
        single = values.astype(np.complex64 if np.iscomplexobj(values) else np.float32)
        spread = np.nanmax(np.abs(values - np.nanmean(values)))
        # As fine as the steps of a 16-bit camera.
        return single if np.nanmax(np.abs(single - values)) <= spread / (1 << 16) else values


def _as_columns(values: np.ndarray) -> np.ndarray:
    return np.column_stack([values.real, values.imag]) if np.iscomplexobj(values) else values


def _write_png(stream: BinaryIO, values: np.ndarray) -> None:
    from PIL import Image

    low, high = np.fmin.reduce(values, None), np.fmax.reduce(values, None)
    grey = np.rint(np.nan_to_num((values - low) / (high - low or 1)) * 255).astype(np.uint8)
    missing = np.isnan(values)
    if missing.any():
        grey = np.dstack([grey, np.where(missing, 0, 255).astype(np.uint8)])
    Image.fromarray(grey).save(stream, "PNG")


def _save(flag: str, path: str, buffer: io.BytesIO) -> None:
    """Encoders write to memory, since NumPy's own writes lose the cause of a failure."""
    with replacing(path) as stream:
        stream.write(marked(buffer.getvalue(), Path(path).suffix.lower(), flag))


def write_array(flag: str, path: str, values: np.ndarray, sample_rate: float | None) -> None:
    """Write `values`. A PNG is stretched to 8 bits; every other format keeps the scale."""
    _check_fits(path, values, sample_rate)
    suffix, buffer = Path(path).suffix.lower(), io.BytesIO()
    if suffix == ".npy":
        np.save(buffer, values)
    elif suffix == ".csv":
        np.savetxt(buffer, _as_columns(values), "%.17g", ",")
    elif suffix == ".png":
        _write_png(buffer, values)
    elif suffix == ".wav":
        from scipy.io import wavfile

        sound = _as_columns(np.nan_to_num(values)).astype(np.float32)
        wavfile.write(buffer, round(sample_rate or 0), sound)
    else:
        import tifffile

        tifffile.imwrite(buffer, _single_precision(values), photometric="minisblack")
    _save(flag, path, buffer)


def write_picture(flag: str, path: str, draw: Callable[..., "Figure"], title: str) -> None:
    """Save what ``draw(figure=...)`` draws, without opening a window."""
    from matplotlib.figure import Figure

    with _drawing, warnings.catch_warnings():
        # A file name in a script that the font lacks is drawn as boxes, which says enough.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure, buffer = draw(figure=Figure()), io.BytesIO()
        figure.suptitle(f"{title}\n{figure.get_suptitle()}", parse_math=False, usetex=False)
        figure.savefig(buffer, format=Path(path).suffix[1:].lower(), dpi=_DPI)
    _save(flag, path, buffer)
