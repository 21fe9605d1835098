"""Write a file so that readers see the old content or the new, never a part."""

import atexit
import contextlib
import errno
import os
import secrets
import shutil
import signal
from collections.abc import Iterator
from typing import BinaryIO

from .signals import on_termination

#: The files being written. A daemon thread may still be at one when the process ends.
_drafts: set[str] = set()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_drafts.clear)


@atexit.register
def _remove_drafts() -> None:
    for draft in list(_drafts):
        with contextlib.suppress(OSError):
            os.unlink(draft)


def _end_without_drafts(number: int) -> None:
    _remove_drafts()
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)


@contextlib.contextmanager
def naming(path: str) -> Iterator[None]:
    """Put `path` in any `OSError`, since that of a full disk names no file."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), path) from None


def check_writable(path: str) -> None:
    """Refuse a read-only file, which a rename would replace regardless; for root too."""
    if os.path.isfile(path) and not (os.stat(path).st_mode & 0o222 and os.access(path, os.W_OK)):
        raise PermissionError(errno.EACCES, "The file is read-only", path)


@contextlib.contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A binary stream whose content becomes `path` only if the block ends without an error.

    A symbolic link is followed, and an existing file keeps its permissions. A device or a pipe
    cannot be replaced, so it is written directly.
    """
    path = os.fspath(path)
    if os.path.exists(path) and not os.path.isfile(path):
        with naming(path), open(path, "wb") as direct:
            yield direct
        return
    check_writable(path)
    target = os.path.realpath(path)
    # In the target's folder, because a rename is atomic only within one file system.
    draft = os.path.join(os.path.dirname(target), f".chirp-fast-{secrets.token_hex(6)}.part")
    with naming(path), on_termination(_end_without_drafts):
        _drafts.add(draft)
        try:
            with open(draft, "xb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            with contextlib.suppress(OSError):
                shutil.copymode(target, draft)
            os.replace(draft, target)
        finally:
            with contextlib.suppress(OSError):
                os.unlink(draft)
            _drafts.discard(draft)


def append(path: str, content: bytes) -> None:
    """Add all of `content` to the end of a file, or on an error none of it."""
    with naming(path):
        size = os.path.getsize(path)
        try:
            with open(path, "ab") as stream:
                stream.write(content)
        except OSError:
            with contextlib.suppress(OSError):
                os.truncate(path, size)
            raise
