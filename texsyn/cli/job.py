"""The job of --each that is running, for the code that prints its messages and its report."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from texsyn.measure.batch import BatchReport


@dataclass(frozen=True)
class BatchJob:
    path: str
    """Its input."""
    position: str
    """Its place among the jobs, as in 3/8."""
    report: "BatchReport"
    """The report that all the jobs add to."""

    def is_named_in(self, message: str) -> bool:
        return message.startswith(f"{self.path}:")

    def about(self, message: str) -> str:
        """The message, made to start with the input's name."""
        return message if self.is_named_in(message) else f"{self.path}: {message}"


# Jobs run one after another, but warn from many threads, so this is not local to a thread.
_running: list[BatchJob] = []


@contextlib.contextmanager
def running(job: BatchJob) -> Iterator[None]:
    _running.append(job)
    try:
        yield
    finally:
        _running.pop()


def running_job() -> BatchJob | None:
    return _running[-1] if _running else None
