"""Settings of the whole process that save time or memory. A library must not make them."""

import atexit
import contextlib
import gc
import os
import sys

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8  # from malloc.h
# Up to 1024x1024 doubles, a temporary is smaller than this, and its memory is used again.
_LARGE_BYTES = 9 << 20


def tune_process() -> None:
    # Imports make up to a few hundred thousand objects, and collecting among them is slow.
    gc.set_threshold(200_000)
    # Our own threads do the work. OpenBLAS's would only spin for a while at every start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    _return_large_arrays()


def _return_large_arrays() -> None:
    """Have glibc give a freed array of image size back to the system, and keep the small ones.

    By itself it keeps arrays of up to 32 MB, which adds a fifth to the memory of a large job.
    """
    if sys.platform == "linux":
        with contextlib.suppress(ImportError, AttributeError):  # not every C library has it
            import ctypes

            mallopt = ctypes.CDLL(None).mallopt
            mallopt(_M_MMAP_THRESHOLD, _LARGE_BYTES)
            mallopt(_M_TRIM_THRESHOLD, 3 * _LARGE_BYTES)
            # Threads allocate under the interpreter's lock, so a heap for each would gain nothing.
            mallopt(_M_ARENA_MAX, 1)


def skip_teardown(statuses: list[int]) -> None:
    """If `statuses` is [0] at the end, leave without taking every module apart.

    Handlers run in reverse order, so those that the libraries register from now on run before it.
    """

    @atexit.register
    def leave() -> None:
        if statuses == [0]:
            for stream in filter(None, (sys.stdout, sys.stderr)):
                with contextlib.suppress(OSError, ValueError):  # it may have been closed
                    stream.flush()
            os._exit(0)
