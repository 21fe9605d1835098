"""PNG, JPEG, BMP, GIF, WebP and the Netpbm family.

Pillow's format classes are used directly. `Image.open` would apply Pillow's own pixel limit,
which is lower than ours and can only be raised for the whole process.
"""

import re
from typing import Any, BinaryIO

import numpy as np
from PIL import BmpImagePlugin, ExifTags, GifImagePlugin, Image, JpegImagePlugin, WebPImagePlugin
from PIL.PngImagePlugin import PngImageFile
from PIL.PpmImagePlugin import PpmImageFile

from ..channels import from_picture
from ..common import check_complete, check_size, choose_frame, quietly
from ..options import FileProblem, Request
from ..record import Record
from .palettes import NOTE, indices_of, is_false_colour

#: Offset of the bit depth, then the colour type, in a PNG file, whose header always comes first.
_PNG_DEPTH_AT = 24
#: The other formats, by their first byte.
_CLASSES: dict[bytes, Any] = {
    b"\xff": JpegImagePlugin.JpegImageFile,
    b"B": BmpImagePlugin.BmpImageFile,
    b"G": GifImagePlugin.GifImageFile,
    b"R": WebPImagePlugin.WebPImageFile,
}


def _orientation(image: Image.Image) -> object:
    with quietly():
        try:
            # The base method: that of PNG would decode the pixels to look behind them.
            return Image.Image.getexif(image).get(ExifTags.Base.Orientation)
        except (SyntaxError, ValueError):
            return None  # Viewers ignore unreadable metadata too.


def _picture(image: Image.Image, request: Request) -> Record:
    """The frame that is asked of a picture of up to 8 bits a channel."""
    check_size(image.size[::-1])
    table = np.reshape(image.getpalette() or [], (-1, 3)) if image.mode == "P" else None
    image.seek(choose_frame(request.select, getattr(image, "n_frames", 1), "frame"))
    mode = "RGBA" if "transparency" in image.info else {"1": "L"}.get(image.mode, image.mode)
    pixels = np.asarray(image.convert(mode if mode in ("L", "LA", "RGBA") else "RGB"))
    if table is not None and request.channel is None and is_false_colour(table):
        # Pillow looks up the later frames of a GIF itself.
        counts = np.asarray(image) if image.mode == "P" else indices_of(pixels[..., :3], table)
        if counts is not None:
            pixels = np.dstack([counts, pixels[..., 3:]])
            return from_picture(pixels, None, _orientation(image)).noting(NOTE)
    return from_picture(pixels, request.channel, _orientation(image))


def read_picture(stream: BinaryIO, request: Request) -> Record:
    kind = _CLASSES[stream.read(1)]
    stream.seek(0)
    with quietly():
        image = kind(stream)
    return _picture(image, request)


def read_png(stream: BinaryIO, request: Request) -> Record:
    header = stream.read(_PNG_DEPTH_AT + 2)
    stream.seek(0)
    image = PngImageFile(stream)
    check_size(image.size[::-1])
    frame = choose_frame(request.select, image.n_frames, "frame")
    image.verify()  # Decoding alone skips the checksums.
    stream.seek(0)
    image = PngImageFile(stream)
    depth, is_grey = header[_PNG_DEPTH_AT], header[_PNG_DEPTH_AT + 1] == 0
    if depth != 16 and not (depth < 8 and is_grey and "transparency" in image.info):
        return _picture(image, request)
    # Pillow would keep only the high byte of colour and of grey with alpha. It also stretches
    # shallow greys to 8 bits, but not the one that is transparent.
    import imagecodecs

    stream.seek(0)
    if image.n_frames > 1:
        pixels = imagecodecs.apng_decode(stream.read(), index=frame)
    else:
        pixels = imagecodecs.png_decode(stream.read())
    return from_picture(pixels, request.channel, _orientation(image))


def read_netpbm(stream: BinaryIO, request: Request) -> Record:
    """Pillow reads the header. It would stretch counts to 8 or 16 bits, and cut colour to 8."""
    image = PpmImageFile(stream)
    if image.mode == "1":
        return _picture(image, request)
    check_size(image.size[::-1])
    choose_frame(request.select, 1, "picture")
    if image.mode == "F":
        return from_picture(np.asarray(image), request.channel)
    decoder, _, start, arguments = image.tile[0]
    shape = (image.height, image.width, len(image.getbands()))
    highest = (65535 if image.mode == "I" else 255) if decoder == "raw" else arguments[-1]  # type: ignore[index]
    dtype, count = np.dtype(">u2" if int(highest) > 255 else "u1"), shape[0] * shape[1] * shape[2]
    stream.seek(start)
    if decoder == "ppm_plain":
        pixels = np.array(re.sub(rb"#.*", b"", stream.read()).split()[:count]).astype(dtype)
        if len(pixels) < count:
            raise FileProblem(f"the file is truncated: it has {len(pixels):,} of {count:,} values")
    else:
        check_complete(stream, start + count * dtype.itemsize)
        pixels = np.frombuffer(stream.read(count * dtype.itemsize), dtype)
    picture = from_picture(pixels.reshape(shape), request.channel)
    more = stream.read(1) == b"P"
    return picture.noting("Only the first of the file's pictures was read.") if more else picture
