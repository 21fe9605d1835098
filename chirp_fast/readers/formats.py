"""The formats, and how each is told from a file's first bytes."""

import re
import zipfile
from contextlib import suppress
from typing import BinaryIO

from .common import file_size
from .options import RAW_SUFFIXES, SUFFIXES, FileProblem, Request
from .signals.sound import skip_tags

_HEAD_BYTES = 4096
_HDF5 = b"\x89HDF\r\n\x1a\n"
_WAV = rb"(RIFF|RIFX|RF64|BW64).{4}WAVE"
#: For each format: its reader, a function of a stream and a `Request`; and how its files begin.
FORMATS = {
    "PNG": ("pictures.pillow.read_png", rb"\x89PNG"),
    "JPEG": ("pictures.pillow.read_picture", rb"\xff\xd8\xff"),
    "BMP": ("pictures.pillow.read_picture", rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\0\0\0"),
    "GIF": ("pictures.pillow.read_picture", rb"GIF8[79]a"),
    "WebP": ("pictures.pillow.read_picture", rb"RIFF.{4}WEBP"),
    "PGM": ("pictures.pillow.read_netpbm", rb"P[1-6f]\s+(#[^\n]*\n\s*)*\d+\s+[#\d]"),
    "TIFF": ("pictures.tiff.read_tiff", rb"II[*+]\0|MM\0[*+]"),
    "video": (
        "pictures.video.read_video",
        rb".{4}ftyp(?!crx|hei|hev|mif|msf|avi[fs]|M4A)|RIFF.{4}AVI |\x1a\x45\xdf\xa3",
    ),
    "NPY": ("stored.numpy_files.read_npy", rb"\x93NUMPY"),
    "NPZ": ("stored.numpy_files.read_npz", rb"PK\x03\x04|PK\x05\x06"),
    "MATLAB 7.3": ("stored.matlab.read_matlab73", rb"MATLAB.{506}" + _HDF5),
    "MATLAB": ("stored.matlab.read_matlab", rb"MATLAB \d.\d MAT-file|.{124}(\0\x01IM|\x01\0MI)"),
    "HDF5": ("stored.hdf5.read_hdf5", _HDF5),
    "FITS": ("stored.fits.read_fits", rb"SIMPLE  ="),
    "JSON": (
        "stored.json_files.read_json",
        rb'(\xef\xbb\xbf)?\s*(\{\s*"|\[\s*([\[{]|(null|NaN|[-+.\deE]+)(\s*,|\s+[-\d])))',
    ),
    "WAV": ("signals.wav.read_wav", _WAV),
    "audio": (
        "signals.audio.read_audio",
        rb"fLaC|OggS|ID3[\x02-\x04]|\xff[\xe2\xe3\xf2\xf3\xfa\xfb]|FORM.{4}AIF[FC]|riff\x2e\x91",
    ),
    "workbook": ("tables.workbook.read_workbook", rb"\xd0\xcf\x11\xe0"),
    "SigMF": ("signals.sigmf.read_sigmf", b""),
    "raw": ("signals.raw.read_raw", b""),
    "text": ("tables.table.read_table", b""),
}
#: Formats that people have and that are not read, each with the way out.
_FOREIGN = {
    rb"IIR[OS]|MMOR|IIU\0|FUJIFILMCCD|.{4}ftypcrx": "a camera raw file; export it as linear TIFF",
    rb".{4}ftyp": "an M4A, HEIC or AVIF file; export it as PNG, TIFF or WAV",
    rb"\x1f\x8b|BZh\d|\xfd7zXZ": "a compressed file; unpack it first",
    rb"\x80[\x02-\x05]": "a Python pickle, which is never loaded; save the array with numpy.save",
    rb"%PDF": "a PDF document; export the picture as PNG or TIFF",
    rb"CDF[\x01\x02\x05]": "a classic netCDF file; save it as netCDF-4",
    rb"TDSm": "a TDMS file; export it as text or HDF5",
    rb"(?i)\s*<(\?xml|!doctype|html)": "an XML or HTML document; save the numbers as CSV",
    rb"version https://git-lfs": "a Git LFS pointer; fetch the file itself with git lfs pull",
}
_BINARY_SUFFIX = re.compile(r"\.(png|jpe?g|bmp|gif|webp|tiff?|np[yz]|wav|flac|ogg|fits?|h5|hdf5)$")
#: One line of JSON above a table.
_SETTINGS_LINE = re.compile(rb"[^\n]*\}\s*\n\s*[\w#+-]")
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


def _has_user_block(stream: BinaryIO) -> bool:
    """HDF5 may begin at byte 512, 1024, 2048 and so on, behind anything at all."""
    for power in range(9, file_size(stream).bit_length()):
        stream.seek(1 << power)
        if stream.read(len(_HDF5)) == _HDF5:
            return True
    return False


def _is_workbook(stream: BinaryIO) -> bool:
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(stream) as archive:
        return bool(_WORKBOOK_PARTS.intersection(archive.namelist()))
    return False


def identify(stream: BinaryIO, path: str, request: Request) -> str:
    """The key in `FORMATS` of an open file."""
    head, name = stream.read(_HEAD_BYTES), path.lower()
    if not head:
        raise FileProblem("the file is empty")
    # Bare samples may begin with any bytes, so these go by name.
    if name.endswith((".sigmf", ".sigmf-meta")) or (
        name.endswith(".sigmf-data") and not request.raw
    ):
        return "SigMF"
    if name.endswith(tuple(RAW_SUFFIXES)) or (request.raw and not name.endswith(SUFFIXES)):
        return "raw"
    kinds = (k for k, (_, mark) in FORMATS.items() if mark and re.match(mark, head, re.DOTALL))
    kind = next(kinds, None)
    if kind == "audio":
        stream.seek(0)
        skip_tags(stream)
        if re.match(_WAV, stream.read(_HEAD_BYTES), re.DOTALL):
            return "WAV"
    if kind in (None, "JSON") and _has_user_block(stream):
        return "HDF5"
    if kind == "JSON" and (request.skip or _SETTINGS_LINE.match(head)):
        return "text"
    if kind == "PGM" and name.endswith((".csv", ".tsv")):  # A column named P1.
        return "text"
    if kind == "NPZ" and _is_workbook(stream):
        return "workbook"
    # Two bytes are all that marks a bare MP3, and raw samples often begin with them.
    if kind and not (kind == "audio" and head[0] == 0xFF and not name.endswith(".mp3")):
        return kind
    if head.startswith(b"\x1f\x8b") and re.search(r"\.fits?\.gz$", name):
        return "FITS"
    # Version 4 has no signature, and MATLAB also writes plain text under this suffix.
    if name.endswith(".mat") and b"\0" in head[:4]:
        return "MATLAB"
    if name.endswith(".json"):
        return "JSON"
    suffix = _BINARY_SUFFIX.search(name)
    wrong = f"not a {suffix[0]} file" if suffix else ""
    for signature, advice in _FOREIGN.items():
        if re.match(signature, head, re.DOTALL):
            raise FileProblem(f"this is {wrong and f'{wrong} but '}{advice}")
    if wrong and not any(head):
        raise FileProblem(
            "it begins with nothing but zeros, as a recorder that lost power leaves it"
        )
    if wrong:
        raise FileProblem(f"this is {wrong}, or its start is damaged")
    return "text"
