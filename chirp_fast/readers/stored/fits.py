"""FITS images, through Astropy."""

import math
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np
from astropy.io import fits

from ..blocks import Index
from ..channels import blank_out
from ..common import check_complete, choose_array, quietly
from ..options import FileProblem, Request
from ..record import Record
from ..recording import Recording
from .arrays import from_array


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


def read_fits(stream: BinaryIO, request: Request) -> Recording:
    gzipped = stream.read(1) != b"S"
    stream.seek(0)
    with quietly(), fits.open(stream, memmap=False, do_not_scale_image_data=True) as file:
        given = [hdu.name for hdu in file]
        names = [
            name if name and given.count(name) == 1 else f"HDU{at}" for at, name in enumerate(given)
        ]
        images = {name: hdu for name, hdu in zip(names, file, strict=True) if hdu.is_image}
        shapes = {name: hdu.shape for name, hdu in images.items() if hdu.shape}
        if not shapes:
            raise FileProblem("no HDU holds an image; FITS tables are not read")
        name, frame = choose_array(_by_name(request.select, names), shapes, "image HDU")
        hdu = images[name]

        def load(index: Index) -> np.ndarray:
            if not gzipped and not isinstance(hdu, fits.CompImageHDU):
                size = math.prod(hdu.shape) * abs(hdu.header["BITPIX"]) // 8
                check_complete(stream, hdu.fileinfo()["datLoc"] + size)
            return _physical(hdu.section[index], hdu.header)

        found = from_array(load, hdu.shape, frame, replace(request, in_blocks=False), name=name)
        return found.whole() if isinstance(found, Record) else found
