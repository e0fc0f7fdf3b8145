"""Streams that behave alike, whether they are files or pipes, and on every system.

An input is seekable, so that a header can be judged before the rest is read.
"""

import errno
import io
import os
import stat
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import IO, Any, BinaryIO

from texsyn.data.errors import TexsynError, reason

_CHUNK = 1 << 20  # bytes read from a pipe at a time; a round guess


class _Rewindable(io.RawIOBase):
    """A pipe that remembers what has been read, and reads no further than it is asked."""

    def __init__(self, pipe: BinaryIO) -> None:
        self._pipe = pipe
        self._received = bytearray()
        self._position = 0

    def _receive(self, length: float) -> None:
        while len(self._received) < length and (more := self._pipe.read(_CHUNK)):
            self._received += more

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        if whence == os.SEEK_END:
            self._receive(float("inf"))
        position = offset + (0, self._position, len(self._received))[whence]
        if position < 0:
            raise ValueError("negative seek position")
        self._position = position
        return position

    def readinto(self, buffer: Any) -> int:
        wanted = min(len(buffer), _CHUNK)
        self._receive(self._position + wanted)
        piece = self._received[self._position : self._position + wanted]
        buffer[: len(piece)] = piece
        self._position += len(piece)
        return len(piece)


@contextmanager
def open_input(path: str) -> Iterator[BinaryIO]:
    """Open a file, a pipe or standard input ("-"). An empty input is not refused here."""
    try:
        with ExitStack() as stack:
            file = _standard_input() if path == "-" else stack.enter_context(open(path, "rb"))
            regular = path != "-" and stat.S_ISREG(os.fstat(file.fileno()).st_mode)
            yield file if regular else io.BufferedReader(_Rewindable(file))
    except FileNotFoundError:
        raise TexsynError(f"{path}: no such file; check its name and folder.") from None
    except IsADirectoryError:
        raise TexsynError(f"{path}: is a folder; name a file in it.") from None
    except OSError as error:
        raise TexsynError(
            f"{path}: cannot be read ({reason(error)}); check its name and permissions."
        ) from error


def first_bytes(file: BinaryIO, path: str, count: int) -> bytes:
    """Read the start of a file and rewind it. An empty file is an error."""
    head = file.read(count)
    if not head:
        what = "standard input is empty" if path == "-" else "is empty"
        raise TexsynError(f"{path}: {what}; check the step that made it.")
    file.seek(0)
    return head


@contextmanager
def closed_pipe_errors(output: IO[Any] | None) -> Iterator[None]:
    """Raise BrokenPipeError if the block writes to `output` and finds that its reader has left.

    Windows reports that as EINVAL. From anything but a pipe, or with a file's name, EINVAL means
    something else and passes unchanged.
    """
    is_pipe = False
    with suppress(OSError, ValueError):  # the stream may be closed, or live in memory
        is_pipe = output is not None and stat.S_ISFIFO(os.fstat(output.fileno()).st_mode)
    try:
        yield
    except OSError as error:
        if is_pipe and error.errno == errno.EINVAL and error.filename is None:
            raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE)) from error
        raise


def _standard_input() -> BinaryIO:
    if sys.stdin is None or sys.stdin.isatty():
        raise TexsynError("-: nothing is piped to standard input; pipe a file in, or name one.")
    return sys.stdin.buffer
