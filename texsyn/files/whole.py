"""Files that are written whole or not at all.

An output is written without a name (Linux's O_TMPFILE) and linked in when complete, so not even
`kill -9` leaves a part of it. Other systems get a hidden temporary file and a rename.
"""

import errno
import os
import re
import stat
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

from texsyn.data.errors import TexsynError, reason

_DESCRIPTOR = re.compile(r"/dev/(stdout|stderr|fd/\d+)|/proc/\w+/fd/\d+")
_LONGEST_NAME = 255  # bytes, on the usual file systems
_REMEDIES = {
    errno.ENOSPC: "free some space or write elsewhere",
    errno.EDQUOT: "free some space or write elsewhere",
    errno.ENAMETOOLONG: "choose a shorter name",
    errno.EISDIR: "name a file in it",
    errno.EACCES: "change its permissions or write elsewhere",
}
_unfinished: set[str] = set()
# This lock is held while a temporary file gets its name. It is re-entrant, since a signal may
# interrupt its holder.
_naming = threading.RLock()


def write_bytes(path: str, data: bytes) -> None:
    with whole_file(path) as file:
        file.write(data)


@contextmanager
def whole_file(path: str) -> Iterator[BinaryIO]:
    """A binary file that takes the place of `path` if the block ends without an exception."""
    with _write_errors(path):
        if path == "-":
            yield sys.stdout.buffer
            sys.stdout.buffer.flush()
        elif _is_stream(path):
            with open(path, "ab") as file:
                yield file
        else:
            target = os.path.realpath(path)
            os.makedirs(os.path.dirname(target), exist_ok=True)
            with _replacement(target) as file:
                yield file


def check_writable(path: str) -> None:
    """Raise now what `whole_file` would raise after the work. Nothing is left behind."""
    with _write_errors(path):
        if path == "-" or _is_stream(path):
            return
        folder, name = os.path.split(os.path.realpath(path))
        names = [name]
        while not os.path.lexists(folder):
            folder, name = os.path.split(folder)
            names.append(name)
        if max(len(os.fsencode(name)) for name in names) > _LONGEST_NAME:
            raise _os_error(errno.ENAMETOOLONG)
        with _temporary_name(folder) as temporary:
            os.close(_create(temporary)[0])


def discard_unfinished() -> None:
    """Remove the temporary files, just before `os._exit`. Other threads can make no more."""
    _naming.acquire(timeout=0.5)
    for temporary in list(_unfinished):
        with suppress(OSError):
            os.unlink(temporary)


@contextmanager
def _write_errors(path: str) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        remedy = _REMEDIES.get(error.errno or 0, "write elsewhere")
        raise TexsynError(f"{path}: cannot be written ({reason(error)}); {remedy}.") from error


def _os_error(code: int) -> OSError:
    return OSError(code, os.strerror(code))


def _is_stream(path: str) -> bool:
    """Whether `path` is a device or pipe, which cannot be replaced. Raises if it is unwritable."""
    if not os.path.basename(path):
        raise _os_error(errno.EISDIR)
    try:
        mode = os.stat(path).st_mode
    except FileNotFoundError:
        return False
    if stat.S_ISDIR(mode):
        raise _os_error(errno.EISDIR)
    # A rename would get past a read-only file's protection.
    if not os.access(path, os.W_OK):
        raise _os_error(errno.EACCES)
    return not stat.S_ISREG(mode) or bool(_DESCRIPTOR.fullmatch(os.path.abspath(path)))


@contextmanager
def _temporary_name(folder: str) -> Iterator[str]:
    temporary = os.path.join(folder, f".texsyn-{os.urandom(8).hex()}.tmp")
    _unfinished.add(temporary)
    try:
        yield temporary
    finally:
        with suppress(OSError):
            os.unlink(temporary)
        _unfinished.discard(temporary)


def _create(temporary: str) -> tuple[int, bool]:
    """A new file's descriptor, and whether it is nameless rather than called `temporary`."""
    if hasattr(os, "O_TMPFILE") and os.path.isdir("/proc/self/fd"):
        with suppress(OSError):  # not every file system supports O_TMPFILE
            return os.open(os.path.dirname(temporary), os.O_TMPFILE | os.O_RDWR, 0o666), True
    flags = os.O_CREAT | os.O_EXCL | os.O_RDWR | getattr(os, "O_BINARY", 0)
    with _naming:
        return os.open(temporary, flags, 0o666), False


@contextmanager
def _replacement(target: str) -> Iterator[BinaryIO]:
    with _temporary_name(os.path.dirname(target)) as temporary:
        descriptor, nameless = _create(temporary)
        with open(descriptor, "wb") as file:
            _inherit_permissions(descriptor, target)
            yield file
            file.flush()
            if nameless:
                with suppress(FileExistsError):
                    return _link(descriptor, target)
                with _naming:
                    _link(descriptor, temporary)
        # Rename only after the close, which is when a network disk reports that it is full.
        os.replace(temporary, target)


def _link(descriptor: int, name: str) -> None:
    # Only with a dir_fd does Python follow the /proc link; an absolute path ignores its value.
    os.link(f"/proc/self/fd/{descriptor}", name, src_dir_fd=descriptor, follow_symlinks=True)


def _inherit_permissions(descriptor: int, target: str) -> None:
    if not hasattr(os, "fchown"):
        return
    with suppress(OSError):  # there may be no old file, or a file system without permissions
        old = os.stat(target)
        os.fchmod(descriptor, old.st_mode & 0o777)
        os.fchown(descriptor, -1, old.st_gid)
        os.fchown(descriptor, old.st_uid, -1)
