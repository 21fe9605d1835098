"""PNG, JPEG and BMP.

Pillow's format classes are used directly. `Image.open` would apply Pillow's own pixel limit,
which is lower than ours and can only be raised for the whole process.
"""

from typing import BinaryIO

import numpy as np
from PIL import ExifTags, Image
from PIL.BmpImagePlugin import BmpImageFile
from PIL.JpegImagePlugin import JpegImageFile
from PIL.PngImagePlugin import PngImageFile

from ..channels import from_picture
from ..common import check_size, choose_frame, quietly
from ..options import Request
from ..recording import Recording

#: Offset of the bit depth in a PNG file, whose first chunk is always the header.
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
    header = stream.read(_PNG_DEPTH_AT + 1)
    stream.seek(0)
    image = PngImageFile(stream)
    check_size(image.size[::-1])
    frame = choose_frame(request.select, image.n_frames, "frame")
    image.verify()  # Decoding alone skips the checksums.
    stream.seek(0)
    image = PngImageFile(stream)
    if header[_PNG_DEPTH_AT] == 16:
        # Pillow would keep only the high byte of colour and of grey with alpha.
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
