"""PNG, JPEG, BMP, GIF, WebP and the Netpbm family.

Pillow's format classes are used directly. `Image.open` would apply Pillow's own pixel limit,
which is lower than ours and can only be raised for the whole process.
"""

import re
from typing import Any, BinaryIO

import numpy as np
from PIL import ExifTags, Image
from PIL.BmpImagePlugin import BmpImageFile
from PIL.GifImagePlugin import GifImageFile
from PIL.JpegImagePlugin import JpegImageFile
from PIL.PngImagePlugin import PngImageFile
from PIL.PpmImagePlugin import PpmImageFile
from PIL.WebPImagePlugin import WebPImageFile

from ..channels import from_picture
from ..common import check_complete, check_size, choose_frame, quietly
from ..options import FileProblem, Request
from ..recording import Recording

#: Offset of the bit depth, then the colour type, in a PNG file, whose header always comes first.
_PNG_DEPTH_AT = 24


def _orientation(image: Image.Image) -> object:
    with quietly():
        try:
            # The base method: that of PNG would decode the pixels to look behind them.
            return Image.Image.getexif(image).get(ExifTags.Base.Orientation)
        except (SyntaxError, ValueError):
            return None  # Viewers ignore unreadable metadata too.


def _pixels(image: Image.Image) -> np.ndarray:
    """Grey or RGB with any alpha, from a picture of up to 8 bits a channel."""
    if "transparency" in image.info:
        return np.asarray(image.convert("RGBA"))
    if image.mode == "1":
        return np.asarray(image.convert("L"))
    return np.asarray(image if image.mode in ("L", "LA", "RGB", "RGBA") else image.convert("RGB"))


def read_png(stream: BinaryIO, request: Request) -> Recording:
    header = stream.read(_PNG_DEPTH_AT + 2)
    stream.seek(0)
    image = PngImageFile(stream)
    check_size(image.size[::-1])
    frame = choose_frame(request.select, image.n_frames, "frame")
    image.verify()  # Decoding alone skips the checksums.
    stream.seek(0)
    image = PngImageFile(stream)
    depth, is_grey = header[_PNG_DEPTH_AT], header[_PNG_DEPTH_AT + 1] == 0
    if depth == 16 or (depth < 8 and is_grey and "transparency" in image.info):
        # Pillow would keep only the high byte of colour and of grey with alpha. It also
        # stretches shallow greys to 8 bits, but not the one that is transparent.
        import imagecodecs

        stream.seek(0)
        if image.n_frames > 1:
            pixels = imagecodecs.apng_decode(stream.read(), index=frame)
        else:
            pixels = imagecodecs.png_decode(stream.read())
    else:
        image.seek(frame)
        pixels = _pixels(image)
    return from_picture(pixels, request.channel, _orientation(image))


def _read_single(image: Image.Image, request: Request) -> Recording:
    check_size(image.size[::-1])
    choose_frame(request.select, 1, "picture")
    return from_picture(_pixels(image), request.channel, _orientation(image))


def read_jpeg(stream: BinaryIO, request: Request) -> Recording:
    with quietly():
        image = JpegImageFile(stream)
    return _read_single(image, request)


def read_bmp(stream: BinaryIO, request: Request) -> Recording:
    return _read_single(BmpImageFile(stream), request)


def _read_frame(image: Any, request: Request) -> Recording:
    check_size(image.size[::-1])
    image.seek(choose_frame(request.select, image.n_frames, "frame"))
    return from_picture(_pixels(image), request.channel, _orientation(image))


def read_gif(stream: BinaryIO, request: Request) -> Recording:
    return _read_frame(GifImageFile(stream), request)


def read_webp(stream: BinaryIO, request: Request) -> Recording:
    return _read_frame(WebPImageFile(stream), request)


def read_netpbm(stream: BinaryIO, request: Request) -> Recording:
    """Pillow reads the header. It would stretch counts to 8 or 16 bits, and cut colour to 8."""
    image = PpmImageFile(stream)
    if image.mode == "1":
        return _read_single(image, request)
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
