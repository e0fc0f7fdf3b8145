"""Linear algebra whose rounding does not depend on the machine's thread count."""

import contextlib
import threading
from collections.abc import Iterator

from threadpoolctl import threadpool_limits

# The limit holds for the whole process, so one caller must not lift it under another.
_turn = threading.RLock()


@contextlib.contextmanager
def one_thread() -> Iterator[None]:
    with _turn, threadpool_limits(1, "blas"):
        yield
