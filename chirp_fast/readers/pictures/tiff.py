"""TIFF, through tifffile."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

import numpy as np
import tifffile
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC

from ..channels import blank_out, from_picture, pick_channel
from ..common import check_complete, check_size, choose_frame
from ..options import FileProblem, Request
from ..recording import Recording

_GREYS = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.CFA)
_ALPHAS = (EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA)
_JPEGS = (COMPRESSION.JPEG, COMPRESSION.OJPEG)


@contextmanager
def _logged_errors() -> Iterator[list[str]]:
    """Collect the damage that tifffile logs and reads past, which would otherwise be printed."""
    errors: list[str] = []
    thread = threading.get_ident()

    def divert(record: logging.LogRecord) -> bool:
        if threading.get_ident() != thread:
            return True
        if record.levelno >= logging.ERROR:
            errors.append(record.getMessage())
        return False

    logger = logging.getLogger("tifffile")
    logger.addFilter(divert)
    try:
        yield errors
    finally:
        logger.removeFilter(divert)


def _decode(stream: BinaryIO, page: Any) -> np.ndarray:
    """A page as (rows, columns, planes)."""
    separate, depth, rows, columns, contiguous = page.shaped
    check_size((rows, columns), separate * depth * contiguous)
    if page.is_tiled:
        check_size(page.tile)
    ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))
    check_complete(stream, max(ends))
    pixels = page.asarray(squeeze=False, maxworkers=1)
    return pixels.transpose(2, 3, 0, 1, 4).reshape(rows, columns, -1)


def _palette(page: Any) -> np.ndarray:
    """The colours, on the scale of 8 bits if they were only stretched from it to 16."""
    colours = page.colormap.T
    stretched = not (colours % 256).any() or not (colours % 257).any()
    return (colours >> 8).astype(np.uint8) if stretched else colours


def _black_is_zero(grey: np.ndarray, bits: int) -> np.ndarray:
    if grey.dtype.kind == "u":
        return (2**bits - 1) - grey
    return ~grey if grey.dtype.kind == "i" else -grey


def _interpret(page: Any, pixels: np.ndarray, channel: str | None) -> Recording:
    model = page.photometric if "PhotometricInterpretation" in page.tags else _GREYS[0]
    if pixels.dtype.kind == "b":
        pixels = pixels.view(np.uint8)
    count = 1 if model in (*_GREYS, PHOTOMETRIC.PALETTE) else 3
    alpha = [count + at for at, kind in enumerate(page.extrasamples) if kind in _ALPHAS][:1]
    colours = pixels[..., :count]
    if model in _GREYS:
        if not alpha and pixels.shape[-1] > 1:
            colours, channel = pick_channel(pixels, channel)[..., None], None
        if "GDAL_NODATA" in page.tags:
            colours = blank_out(colours, colours == page.nodata)
        if model == PHOTOMETRIC.MINISWHITE:
            colours = _black_is_zero(colours, page.bitspersample)
    elif model == PHOTOMETRIC.PALETTE:
        colours = _palette(page)[pixels[..., 0]]
    elif model == PHOTOMETRIC.YCBCR and page.compression not in _JPEGS and channel is None:
        colours = pixels[..., :1]
    elif model != PHOTOMETRIC.RGB and not (
        model == PHOTOMETRIC.YCBCR and page.compression in _JPEGS
    ):
        name = getattr(model, "name", model)
        raise FileProblem(f"its colour model, {name}, is not read; save it as grey or RGB")
    if alpha:
        colours = np.concatenate([colours, pixels[..., alpha]], axis=-1)
    return from_picture(colours, channel, page.tags.valueof("Orientation"))


def read_tiff(stream: BinaryIO, request: Request) -> Recording:
    with _logged_errors() as errors, tifffile.TiffFile(stream) as tiff:
        pages: list[Any] = list(tiff.pages)
        pages = [page for page in pages if not (page.is_reduced or page.is_mask)] or pages
        if not pages:
            raise FileProblem("this TIFF file is damaged or truncated: it has no pages")
        page = pages[0]
        if len(pages) == 1 and page.is_contiguous and tiff.series[0].is_truncated:
            # ImageJ describes only the first frame of a large stack; the rest follow it.
            frame = choose_frame(request.select, tiff.series[0].size // page.size, "page")
            page.dataoffsets = tuple(start + frame * page.nbytes for start in page.dataoffsets)
        else:
            page = pages[choose_frame(request.select, len(pages), "page")]
        pixels = _decode(stream, page)
        if errors and request.select is None:
            raise FileProblem(
                "this TIFF file is damaged or truncated; to read its first page all the same, "
                "pass select=0 (--select 0)"
            )
        return _interpret(page, pixels, request.channel)
