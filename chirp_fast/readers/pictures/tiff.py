"""TIFF, through tifffile."""

import functools
import logging
import os
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import product
from typing import Any, BinaryIO

import numpy as np
import tifffile
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC

from ... import limits
from ..channels import blank_out, from_picture, pick_channel, reason_against_colour
from ..common import check_complete, check_size, choose_frame, which_is_meant
from ..options import FileProblem, Request
from ..record import Block, Record, held, read_block
from .palettes import NOTE, is_false_colour

_GREYS = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.CFA)
_ALPHAS = (EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA)
_JPEGS = (COMPRESSION.JPEG, COMPRESSION.OJPEG)
_SENSORS = (PHOTOMETRIC.CFA, PHOTOMETRIC.LINEAR_RAW)
_RAW_SUFFIX = re.compile(
    r"\.(cr2|nef|nrw|arw|sr[2fw]|pef|3fr|erf|iiq|[dk]cr|kdc|mos)$", re.IGNORECASE
)
#: Pages beyond which parsing them all takes longer than reading one.
_LONG_STACK = 16
#: Writers print the largest float with as few as six digits.
_PRINTED = 1e-5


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
    page.nodata = next(iter(_no_data(page)), 0)  # What tiles that were left out are filled with.
    pixels = page.asarray(squeeze=False, maxworkers=1)
    return pixels.transpose(2, 3, 0, 1, 4).reshape(rows, columns, -1)


def _in_blocks(stream: BinaryIO, page: Any, channel: str | None) -> Record:
    """A grey page, of which a slice decodes only the strips or tiles that it reaches."""
    check_complete(stream, max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))))
    if not (is_plain := page.is_final):
        check_size(page.chunks)
    (height, width), decode, no_data = page.chunks, page.decode, _no_data(page)
    stored_type = page.dtype.newbyteorder(page.parent.byteorder)

    def decoded(block: Block) -> np.ndarray:
        rows, columns = (np.arange(part.start, part.stop, part.step) for part in block)
        pixels = np.full((len(rows), len(columns)), next(iter(no_data), 0), page.dtype)
        for down, across in product(np.unique(rows // height), np.unique(columns // width)):
            number = int(down * page.chunked[1] + across)
            stream.seek(page.dataoffsets[number])
            if content := stream.read(page.databytecounts[number]):
                tile = decode(content, number, jpegtables=page.jpegtables)[0][0, ..., 0]
                inside = rows // height == down, columns // width == across
                places = rows[inside[0]] % height, columns[inside[1]] % width
                pixels[np.ix_(*inside)] = tile[np.ix_(*places)]
        return pixels

    def load(block: Block) -> np.ndarray:
        start = page.dataoffsets[0]
        pixels = (
            read_block(stream, start, stored_type, page.shape, block)
            if is_plain
            else decoded(block)
        )
        values = _interpret(page, pixels[..., None], channel, None)[:]
        return values.astype(float) if no_data and values.dtype.kind in "iu" else values

    return Record(page.shape, load)


def _palette(page: Any) -> np.ndarray:
    """The colours, on the scale of 8 bits if they were only stretched from it to 16."""
    colours = page.colormap.T
    stretched = not (colours % 256).any() or not (colours % 257).any()
    return (colours >> 8).astype(np.uint8) if stretched else colours


def _black_is_zero(grey: np.ndarray, bits: int) -> np.ndarray:
    if grey.dtype.kind == "u":
        return (2**bits - 1) - grey
    return ~grey if grey.dtype.kind == "i" else -grey


def _no_data(page: Any) -> list[Any]:
    """The values that GDAL's tag, which is text, stands for in the image's own type."""
    text = str(page.tags.valueof("GDAL_NODATA", "")).strip().replace(",", ".")
    try:
        value = float(text)
    except ValueError:
        return []
    if page.dtype.kind in "fc":
        largest = float(np.finfo(page.dtype).max)
        near = [np.copysign(largest, value)] if abs(value) >= largest * (1 - _PRINTED) else []
        with np.errstate(over="ignore"):
            return [page.dtype.type(each) for each in (value, *near)]
    if page.dtype.kind == "b" or not value.is_integer():
        return []
    whole = int(text) if text.lstrip("-").isdecimal() else int(value)
    return [whole] if np.iinfo(page.dtype).min <= whole <= np.iinfo(page.dtype).max else []


def _interpret(page: Any, pixels: np.ndarray, channel: str | None, valid: Any) -> Record:
    """`valid` is the page's transparency mask, if it has one."""
    model = page.photometric if "PhotometricInterpretation" in page.tags else _GREYS[0]
    if pixels.dtype.kind == "b":
        pixels = pixels.view(np.uint8)
    count = 1 if model in (*_GREYS, PHOTOMETRIC.PALETTE) else 3
    alpha = [count + at for at, kind in enumerate(page.extrasamples) if kind in _ALPHAS][:1]
    colours, notes = pixels[..., :count], []
    marked = np.isin(pixels, np.array(_no_data(page), pixels.dtype))
    missing: Any = marked[..., :count].all(axis=-1)
    if model in _GREYS:
        if not alpha and pixels.shape[-1] > 1:
            colours = pick_channel(pixels, channel)[..., None]
            missing, channel = pick_channel(marked, channel) != 0, None
        if model == PHOTOMETRIC.MINISWHITE:
            colours = _black_is_zero(colours, page.bitspersample)
    elif model == PHOTOMETRIC.PALETTE:
        notes = [NOTE] * (channel is None and is_false_colour(page.colormap.T))
        colours = colours if notes else _palette(page)[pixels[..., 0]]
    elif model == PHOTOMETRIC.YCBCR and page.compression not in _JPEGS and channel is None:
        colours = pixels[..., :1]
    elif model != PHOTOMETRIC.RGB and not (
        model == PHOTOMETRIC.YCBCR and page.compression in _JPEGS
    ):
        name = getattr(model, "name", model)
        raise FileProblem(f"its colour model, {name}, is not read; save it as grey or RGB")
    colours = blank_out(colours, (missing if valid is None else missing | ~valid)[..., None])
    if alpha:
        colours = np.concatenate([colours, pixels[..., alpha]], axis=-1)
    return from_picture(colours, channel, page.tags.valueof("Orientation")).noting(*notes)


@functools.lru_cache(maxsize=4)
def _all_full(name: str, *version: int) -> bool:
    """Whether no page is a thumbnail or a mask. It is remembered for each `version` of a file,
    or reading every frame of a stack would parse every page as many times."""
    with tifffile.TiffFile(name) as tiff:
        pages: Any = tiff.pages
        return not any(page.is_reduced or page.is_mask for page in pages)


def _full_pages(tiff: tifffile.TiffFile, stream: BinaryIO, request: Request) -> Any:
    """The images themselves, which a file may keep below their thumbnails."""
    if request.select is not None and len(tiff.pages) > _LONG_STACK:
        status = os.fstat(stream.fileno())
        if _all_full(stream.name, status.st_ino, status.st_size, status.st_mtime_ns):
            return tiff.pages
    pages: list[Any] = list(tiff.pages)
    below = [inner for page in pages[:1] if page.subifds for inner in page.pages or ()]
    stream.seek(8)
    if (
        stream.read(3) == b"CR\x02"
        or _RAW_SUFFIX.search(stream.name)
        or any(page.photometric in _SENSORS for page in below)
        or any(page.is_reduced and page.is_dng for page in pages[:1])
    ):
        raise FileProblem(
            "this is a camera raw file, whose sensor data need developing; export it as linear TIFF"
        )
    for level in (pages, below):
        if full := [page for page in level if not (page.is_reduced or page.is_mask)]:
            return full
    return pages


def _valid(tiff: tifffile.TiffFile, stream: BinaryIO, page: Any) -> np.ndarray | None:
    """The transparency mask of a file's only image, as GDAL writes it."""
    others: list[Any] = list(tiff.pages)
    masks = [other for other in others if other.is_mask and other.shaped[2:4] == page.shaped[2:4]]
    return _decode(stream, masks[0])[..., 0] != 0 if masks and masks[0] is not page else None


def _phase_step(pixels: np.ndarray, request: Request) -> Record | None:
    """One of three or four frames that tifffile, given an array, stored as colours."""
    doubt = reason_against_colour(pixels, declared=True)
    if doubt is None or request.channel is not None:
        return None
    if request.select is None:
        raise which_is_meant(pixels.shape, doubt)
    return held(pixels[..., choose_frame(request.select, pixels.shape[-1], "frame")])


def read_tiff(stream: BinaryIO, request: Request) -> Record:
    with _logged_errors() as errors, tifffile.TiffFile(stream) as tiff:
        pages = _full_pages(tiff, stream, request)
        if not pages:
            raise FileProblem("this TIFF file is damaged or truncated: it has no pages")
        page = pages[0]
        from_array = len(pages) == 1 and page.is_shaped and page.photometric == PHOTOMETRIC.RGB
        if from_array and (step := _phase_step(_decode(stream, page), request)):
            return step
        if len(pages) == 1 and page.is_contiguous and tiff.series[0].is_truncated:
            # ImageJ describes only the first frame of a large stack; the rest follow it.
            frame = choose_frame(request.select, tiff.series[0].size // page.size, "page")
            page.dataoffsets = tuple(start + frame * page.nbytes for start in page.dataoffsets)
        else:
            page = pages[choose_frame(request.select, len(pages), "page")]
        if request.in_blocks and page.size > limits.MAX_SAMPLES and page.ndim == 2:
            is_masked = len(pages) == 1 and any(getattr(each, "is_mask", 0) for each in tiff.pages)
            if not errors and not is_masked and page.tags.valueof("Orientation", 1) == 1:
                return _in_blocks(stream, page, request.channel)
        pixels = _decode(stream, page)
        if errors and request.select is None:
            raise FileProblem(
                "this TIFF file is damaged or truncated; to read its first page all the same, "
                "pass select=0 (--select 0)"
            )
        valid = _valid(tiff, stream, page) if len(pages) == 1 else None
        picture = _interpret(page, pixels, request.channel, valid)
        if page.photometric == PHOTOMETRIC.CFA:
            return picture.noting("This is a camera's raw colour mosaic.")
        return picture.noting("The file holds only a thumbnail.") if page.is_reduced else picture
