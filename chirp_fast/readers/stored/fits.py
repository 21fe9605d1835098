"""FITS images, through Astropy."""

from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np
from astropy.io import fits

from ..channels import blank_out
from ..common import choose_array, quietly
from ..options import FileProblem, Request
from ..record import Index, Record, held, read_block
from ..settings import stated_timing
from .arrays import as_text, from_array

#: The stored type for each BITPIX.
_TYPES = {8: "u1", 16: ">i2", 32: ">i4", 64: ">i8", -32: ">f4", -64: ">f8"}


def _physical(stored: np.ndarray, header: Any) -> np.ndarray:
    """Scale in double precision, where Astropy would use single for 8 and 16 bits."""
    scale, zero = header.get("BSCALE", 1), header.get("BZERO", 0)
    if (scale, zero) == (1, 0):
        values = stored
    elif stored.dtype.kind == "i" and stored.itemsize == 8 and (scale, zero) == (1, 2**63):
        # Unsigned integers, which as doubles would be rounded before the offset is added.
        values = stored.astype(np.uint64) ^ np.uint64(2**63)
    else:
        values = stored * np.float64(scale) + zero
    if "BLANK" in header and stored.dtype.kind in "iu":
        return blank_out(values, stored == header["BLANK"])
    return values


def _by_name(select: str | None, names: list[str]) -> str | None:
    """A number counts every HDU, as in other FITS software, not just those with an image."""
    number, colon, frame = (select or "").partition(":")
    if number.isdecimal():
        return (names[int(number)] if int(number) < len(names) else f"HDU{number}") + colon + frame
    return select


@quietly()
def read_fits(stream: BinaryIO, request: Request) -> Record:
    gzipped = stream.read(1) != b"S"
    stream.seek(0)
    file = request.keep_open(fits.open(stream, memmap=False, do_not_scale_image_data=True))
    given = [hdu.name for hdu in file]
    names = [n if n and given.count(n) == 1 else f"HDU{at}" for at, n in enumerate(given)]
    images = {name: hdu for name, hdu in zip(names, file, strict=True) if hdu.is_image}
    if not (shapes := {name: hdu.shape for name, hdu in images.items() if hdu.shape}):
        raise FileProblem("no HDU holds an image; FITS tables are not read")
    name, frame = choose_array(_by_name(request.select, names), shapes, "image HDU")
    hdu, header = images[name], images[name].header

    @quietly()
    def load(index: Index) -> np.ndarray:
        if gzipped or isinstance(hdu, fits.CompImageHDU):
            stored = hdu.section[index]
        else:
            dtype = np.dtype(_TYPES[header["BITPIX"]])
            stored = read_block(stream, hdu.fileinfo()["datLoc"], dtype, hdu.shape, index)
        values = _physical(stored, header)
        may_lack = request.in_blocks and "BLANK" in header and values.dtype.kind in "iu"
        return values.astype(float) if may_lack else values

    axis = len(hdu.shape) - int(np.argmax(hdu.shape))
    keys = {"dx": f"CDELT{axis}", "x unit": f"CUNIT{axis}"}
    stated = [(word, as_text(header[key])) for word, key in keys.items() if key in header]
    # Seeking in a gzipped file unpacks it from the start, so it is read once.
    request = replace(request, in_blocks=False) if gzipped else request
    found = from_array(load, hdu.shape, frame, request, name)
    return stated_timing(stated).applied(held(found[:]) if gzipped else found)
