"""Files that are written whole or not at all.

An output is written without a name (Linux's O_TMPFILE) and linked in when complete, so not even
`kill -9` leaves a part of it. Other systems get a hidden temporary file and a rename. Windows
neither removes nor replaces a file that is open, so a temporary file is always closed first.
"""

import errno
import os
import re
import stat
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from io import BufferedWriter
from typing import BinaryIO

from texsyn.data.errors import TexsynError, reason
from texsyn.files.streams import closed_pipe_errors

_DESCRIPTOR = re.compile(r"/dev/(stdout|stderr|fd/\d+)|/proc/\w+/fd/\d+")
_LONGEST_NAME = 255  # bytes, on the usual file systems
_REMEDIES = {
    errno.ENOSPC: "free some space or write elsewhere",
    errno.EDQUOT: "free some space or write elsewhere",
    errno.ENAMETOOLONG: "choose a shorter name",
    errno.EISDIR: "name a file in it",
    errno.EACCES: "change its permissions or write elsewhere",
    errno.EINVAL: "choose another name or write elsewhere",
}
# Seconds between tries at a file that is in use. On Windows, a virus scanner opens each new file
# for a moment. The sum is short enough for Ctrl-C to seem prompt.
_PAUSES = (0.01, 0.03, 0.1, 0.3)
# The temporary names in use, each with the file that was opened under it, if any.
_unfinished: dict[str, BufferedWriter | None] = {}
# This lock is held while a temporary name is taken or given up. It is re-entrant, since a signal
# may interrupt its holder.
_naming = threading.RLock()


def write_bytes(path: str, data: bytes) -> None:
    with whole_file(path) as file:
        file.write(data)


@contextmanager
def whole_file(path: str) -> Iterator[BinaryIO]:
    """A binary file that takes the place of `path` if the block ends without an exception."""
    with _write_errors(path):
        if path == "-":
            with closed_pipe_errors(sys.stdout):
                yield sys.stdout.buffer
                sys.stdout.buffer.flush()
        elif _is_stream(path):
            stream = open(path, "ab")  # noqa: SIM115
            with closed_pipe_errors(stream), stream:  # closing it writes too
                yield stream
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
        target = os.path.realpath(path)
        if os.path.exists(target):
            # This changes nothing, but on Windows it fails if a program has the file open.
            _when_free(os.replace, target, target)
        folder, name = os.path.split(target)
        names = [name]
        while not os.path.lexists(folder):
            folder, name = os.path.split(folder)
            names.append(name)
        if max(len(os.fsencode(name)) for name in names) > _LONGEST_NAME:
            raise _os_error(errno.ENAMETOOLONG)
        with _temporary_name(folder) as temporary:
            _create(temporary)[0].close()


def discard_unfinished() -> None:
    """Remove the temporary files, just before `os._exit`.

    Other threads can make no more. One that finds its file closed waits for the lock, in silence.
    """
    _naming.acquire(timeout=0.5)
    for temporary, file in list(_unfinished.items()):
        if file is not None:
            with suppress(OSError):
                file.raw.close()  # the buffer above it may be locked by the thread that writes
        _remove(temporary)


@contextmanager
def _write_errors(path: str) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        remedy = _REMEDIES.get(error.errno or 0, "write elsewhere")
        if error.errno == errno.EACCES and error.filename2:  # only the rename was refused
            remedy = "close the program that has it open, or write elsewhere"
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
    _unfinished[temporary] = None
    try:
        yield temporary
    finally:
        _remove(temporary)
        with _naming:
            del _unfinished[temporary]


def _remove(temporary: str) -> None:
    with suppress(OSError):  # it may have been renamed, or never have had a name
        _when_free(os.unlink, temporary)


def _when_free(action: Callable[..., None], *paths: str) -> None:
    """Remove or rename a file, and wait a little if that is refused."""
    for pause in _PAUSES:
        try:
            return action(*paths)
        except PermissionError:
            time.sleep(pause)
    action(*paths)


def _create(temporary: str) -> tuple[BufferedWriter, bool]:
    """A new file, and whether it is nameless rather than called `temporary`."""
    if hasattr(os, "O_TMPFILE") and os.path.isdir("/proc/self/fd"):
        with suppress(OSError):  # not every file system supports O_TMPFILE
            descriptor = os.open(os.path.dirname(temporary), os.O_TMPFILE | os.O_RDWR, 0o666)
            return open(descriptor, "wb"), True
    with _naming:
        file = _unfinished[temporary] = open(temporary, "xb")  # noqa: SIM115
    return file, False


@contextmanager
def _replacement(target: str) -> Iterator[BinaryIO]:
    with _temporary_name(os.path.dirname(target)) as temporary:
        file, nameless = _create(temporary)
        with file:
            _inherit_permissions(file.fileno(), target)
            yield file
            file.flush()
            if nameless:
                with suppress(FileExistsError):
                    return _link(file.fileno(), target)
                with _naming:
                    _link(file.fileno(), temporary)
        # Rename only after the close, which is when a network disk reports that it is full.
        _when_free(os.replace, temporary, target)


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
