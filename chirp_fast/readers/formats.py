"""Tell a file's format from its first bytes, call its reader, and word what goes wrong."""

import errno
import os
import re
import stat
from dataclasses import replace
from importlib import import_module
from typing import BinaryIO

import numpy as np

from .options import FileProblem, Request
from .recording import Recording

#: Enough for every signature; that of HDF5 may follow a user block of up to 2048 bytes.
_HEAD_BYTES = 4096
_HDF5 = rb"\x89HDF\r\n\x1a\n"

_SIGNATURES = {
    "PNG": rb"\x89PNG",
    "JPEG": rb"\xff\xd8\xff",
    "BMP": rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\0\0\0",
    "TIFF": rb"II[*+]\0|MM\0[*+]",
    "NPY": rb"\x93NUMPY",
    "NPZ": rb"PK\x03\x04|PK\x05\x06",
    "MATLAB 7.3": rb"MATLAB.{506}" + _HDF5,
    "MATLAB": rb"MATLAB \d.\d MAT-file|.{124}(\0\x01IM|\x01\0MI)",
    "HDF5": rb"(|.{512}|.{1024}|.{2048})" + _HDF5,
    "WAV": rb"(RIFF|RIFX|RF64).{4}WAVE",
    "FITS": rb"SIMPLE  =",
}
_READERS = {
    "PNG": "pictures.pillow.read_png",
    "JPEG": "pictures.pillow.read_jpeg",
    "BMP": "pictures.pillow.read_bmp",
    "TIFF": "pictures.tiff.read_tiff",
    "NPY": "stored.numpy_files.read_npy",
    "NPZ": "stored.numpy_files.read_npz",
    "MATLAB 7.3": "stored.hdf5.read_matlab_hdf5",
    "MATLAB": "stored.matlab.read_matlab",
    "HDF5": "stored.hdf5.read_hdf5",
    "WAV": "signals.wav.read_wav",
    "FITS": "stored.fits.read_fits",
    "text": "tables.table.read_table",
}
#: The extra of this project that brings each optional package.
_EXTRAS = {"h5py": "hdf5", "astropy": "fits"}
#: Formats that people have and that are not read, each with the way out.
_FOREIGN = {
    rb"GIF8[79]a|RIFF.{4}WEBP|P[1-7]\s+[#\d]": "a GIF, WebP or PGM picture; save it as PNG or TIFF",
    rb".{4}ftyp|RIFF.{4}AVI ": "a video or a HEIC picture; export frames as PNG or TIFF",
    rb"fLaC|OggS|ID3[\x02-\x04]": "compressed audio; convert it to WAV",
    rb"\xd0\xcf\x11\xe0": "an Office document; save the sheet as CSV",
    rb"\x1f\x8b|BZh\d|\xfd7zXZ": "a compressed file; unpack it first",
    rb"\x80[\x02-\x05]": "a Python pickle, which is never loaded; save the array with numpy.save",
    rb"%PDF": "a PDF document; export the picture as PNG or TIFF",
    rb"version https://git-lfs": "a Git LFS pointer; fetch the file itself with git lfs pull",
}
_BINARY_SUFFIXES = re.compile(r"\.(png|jpe?g|bmp|tiff?|np[yz]|wav|fits?|h5|hdf5)$", re.IGNORECASE)


def _identify(head: bytes, path: str) -> str:
    if not head:
        raise FileProblem("the file is empty")
    for name, signature in _SIGNATURES.items():
        if re.match(signature, head, re.DOTALL):
            return name
    if head.startswith(b"\x1f\x8b") and re.search(r"\.fits?\.gz$", path, re.IGNORECASE):
        return "FITS"
    # Version 4 has no signature, and MATLAB also writes plain text under this suffix.
    if path.lower().endswith(".mat") and b"\0" in head[:4]:
        return "MATLAB"
    for signature, advice in _FOREIGN.items():
        if re.match(signature, head, re.DOTALL):
            raise FileProblem(f"this is {advice}")
    if suffix := _BINARY_SUFFIXES.search(path):
        raise FileProblem(f"this is not a {suffix[0]} file, or its start is damaged")
    return "text"


def _decode(stream: BinaryIO, path: str, request: Request) -> Recording:
    kind = _identify(stream.read(_HEAD_BYTES), path)
    stream.seek(0)
    module, function = _READERS[kind].rsplit(".", 1)
    try:
        reader = getattr(import_module(f".{module}", __package__), function)
    except ModuleNotFoundError as error:
        package = (error.name or "").partition(".")[0]
        if package not in _EXTRAS:
            raise
        raise ImportError(
            f"{_shown(path)}: {kind} files need the {_EXTRAS[package]} extra; "
            f"install it with: pip install {package}",
            name=package,
        ) from None
    try:
        return reader(stream, request)
    except (FileProblem, ImportError):
        raise
    except MemoryError:
        raise FileProblem(f"there is not enough memory to read this {kind} file") from None
    # Decoders raise whatever their parsing trips over: struct.error, KeyError, SyntaxError...
    except Exception as error:
        detail = " ".join(str(error).split())[:160] or type(error).__name__
        raise FileProblem(
            f"this {kind} file is damaged, truncated or of an unsupported kind ({detail})"
        ) from error


def _shown(path: str) -> str:
    return path if path.isprintable() else repr(path)


def read_file(path: str, request: Request) -> Recording:
    try:
        mode = os.stat(path).st_mode
        if stat.S_ISDIR(mode):
            raise IsADirectoryError(errno.EISDIR, "Is a folder, not a file", path)
        if not stat.S_ISREG(mode):
            raise FileProblem("this is a pipe or a device; save its content to a file first")
        with open(path, "rb") as stream:
            recording = _decode(stream, path, request)
    except FileProblem as problem:
        raise ValueError(f"{_shown(path)}: {problem}") from problem.__cause__
    native = recording.values.dtype.newbyteorder("=")
    return replace(recording, values=np.require(recording.values, native, ["C", "W", "E"]))
