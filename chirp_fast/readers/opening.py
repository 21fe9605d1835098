"""Open a file, call its reader, and turn what goes wrong into a one-line error."""

import errno
import os
import stat
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from importlib import import_module

import numpy as np

from .formats import FORMATS, identify
from .options import FileProblem, MissingPackage, Request
from .record import Block, Record

#: The extra of this project that brings each optional module.
_EXTRAS = {"h5py": "hdf5", "astropy": "fits", "soundfile": "audio", "av": "audio"}
_EXTRAS |= dict.fromkeys(("openpyxl", "xlrd", "python_calamine"), "excel")


@contextmanager
def _naming(path: str) -> Iterator[None]:
    shown = path if path.isprintable() else repr(path)
    try:
        yield
    except FileProblem as problem:
        raise ValueError(f"{shown}: {problem}") from problem.__cause__
    except MissingPackage as lack:
        raise ImportError(f"{shown}: {lack}", name=lack.name) from None


@contextmanager
def _decoding(kind: str) -> Iterator[None]:
    try:
        yield
    except ModuleNotFoundError as error:
        module = (error.name or "").partition(".")[0]
        if module not in _EXTRAS:
            raise
        extra = kind if kind == "video" else _EXTRAS[module]
        fix = f"install it with: pip install {module.replace('_', '-')}"
        raise MissingPackage(
            f"this {kind} file needs the {extra} extra; {fix}", name=module
        ) from None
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


@contextmanager
def opened(file: str | os.PathLike[str], request: Request) -> Iterator[Record]:
    """What the file's reader gives. Errors name the file, also those of later slices."""
    if not isinstance(file, str | os.PathLike):
        raise TypeError(f"path must be a str or a path, got {type(file).__name__}")
    path = os.fsdecode(file)
    with ExitStack() as stack:
        with _naming(path):
            mode = os.stat(path).st_mode
            if stat.S_ISDIR(mode):
                raise IsADirectoryError(errno.EISDIR, "Is a folder, not a file", path)
            if not stat.S_ISREG(mode):
                raise FileProblem("this is a pipe or a device; save its content to a file first")
            stream = stack.enter_context(open(path, "rb"))
            kind = identify(stream, path, request)
            stream.seek(0)
            module, _, function = FORMATS[kind][0].rpartition(".")
            with _decoding(kind):
                reader = getattr(import_module(f".{module}", __package__), function)
                found = reader(stream, replace(request, keep_open=stack.enter_context))

        def load(block: Block) -> np.ndarray:
            with _naming(path), _decoding(kind):
                if stream.closed:
                    raise FileProblem("the record is closed; slice it inside its with block")
                values = found.load(block)
            # A slice is the caller's own, so it must be no view of samples that are sliced again.
            return values.copy() if request.in_blocks and values.base is not None else values

        yield replace(found, load=load)
