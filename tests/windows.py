"""Make a process on Linux treat open files and closed pipes as Windows does."""

import contextlib
import errno
import io
import os
import sys
from pathlib import Path

# Python's words for running a script, and for running texsyn, in such a process.
PRELUDE = f"import runpy; runpy.run_path({__file__!r})['imitate']()\n"
TEXSYN = [sys.executable, "-c", PRELUDE + "import texsyn.__main__"]


class WindowsFile(io.FileIO):
    def write(self, data):
        try:
            return super().write(data)
        except BrokenPipeError:
            raise OSError(errno.EINVAL, os.strerror(errno.EINVAL)) from None


def open_paths():
    for link in list(Path("/proc/self/fd").iterdir()):
        with contextlib.suppress(OSError):  # it has been closed meanwhile
            yield os.readlink(link)


def refusing_open_files(action):
    def act(*paths, **settings):
        if set(map(os.path.realpath, paths)) & set(open_paths()):
            first, *second = map(str, paths)
            raise PermissionError(errno.EACCES, "Access is denied", first, None, *second)
        return action(*paths, **settings)

    return act


def imitate_files(set_attribute=setattr, delete_attribute=delattr):
    delete_attribute(os, "O_TMPFILE")
    for name in "unlink", "remove", "rename", "replace":
        set_attribute(os, name, refusing_open_files(getattr(os, name)))


def imitate():
    imitate_files()
    for number, name in (1, "stdout"), (2, "stderr"):
        buffer = io.BufferedWriter(WindowsFile(number, "w", closefd=False))
        setattr(sys, name, io.TextIOWrapper(buffer, "utf-8", line_buffering=name == "stderr"))
