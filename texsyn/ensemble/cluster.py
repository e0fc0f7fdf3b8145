"""Realisations on a Dask cluster. Workers only draw: files are read and written here."""

import contextlib
import functools
import logging
import pickle
import pkgutil
import threading
import time
import uuid
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import CancelledError, Future, wait
from typing import Any

from texsyn import __version__
from texsyn.data.errors import OptionError, TexsynError
from texsyn.ensemble.sampler import Realisation, Sampler, draw_one

# A scheduler on a local network answers in well under a second. Dask itself would wait for 30.
_CONNECT_SECONDS = 3
# How often the list of workers is fetched: soon enough for a new one, and no load on the scheduler.
_POLL_SECONDS = 1.0
# Realisations in flight for each thread: one being made, one queued, and one on its way back.
_TASKS_A_THREAD = 3
# The version is asked through the standard library, since a function of texsyn cannot be
# unpickled where texsyn is missing.
_ASK_VERSION = pkgutil.resolve_name, "texsyn:__version__"
log = logging.getLogger("texsyn")


def check_cluster(scheduler: str) -> int:
    """Raise now what `draw_on_cluster` would raise later, and count the workers' threads."""
    with _connect(scheduler) as cluster:
        return cluster.poll()


def draw_on_cluster(
    sampler: Sampler,
    seed: int,
    indices: range,
    scheduler: str,
    wanted: frozenset[str] = frozenset(),
) -> Generator[Realisation, None, None]:
    """Yield the realisations in order, with a few in flight for each thread of the cluster."""
    with _connect(scheduler) as cluster:
        submit, job = cluster.client.submit, uuid.uuid4().hex
        # The sampler goes as a task, which the scheduler keeps. Scattered data die with a worker.
        shared = submit(bytes, pickle.dumps(sampler), key=f"sampler-{job}")
        task = _task(__version__)
        pending: deque[Any] = deque()

        def top_up(position: int) -> None:
            room = _TASKS_A_THREAD * cluster.count_threads()
            for index in indices[position + len(pending) : position + room]:
                key = (f"realisation-{job}", index)
                pending.append(submit(task, shared, seed, index, wanted, key=key))

        for position in range(len(indices)):
            top_up(position)
            # Another thread waits for the result, so that this one sees workers come and go.
            arrival = _in_background(pending[0].result)
            while not wait([arrival], _POLL_SECONDS).done:
                top_up(position)
            pending.popleft()
            if isinstance(result := arrival.result(), str | ImportError):
                _check_version(f"{scheduler}: a worker", result)
            yield result


def _task(version: str) -> Callable[..., Any]:
    """The function that a worker runs to draw a realisation.

    A worker with another texsyn answers with its version, and one without it with the ImportError.
    Such a worker may join between two polls, and Dask ends a worker that cannot unpickle its task.
    An inner function travels as its code, so unpickling it imports nothing of ours.
    """

    def draw(*arguments: Any) -> Any:
        try:
            import texsyn
        except ImportError as error:
            return error
        if texsyn.__version__ != version:
            return texsyn.__version__
        from texsyn.ensemble.cluster import _draw

        return _draw(*arguments)

    return draw


def _draw(sampler: bytes, seed: int, index: int, wanted: frozenset[str]) -> Realisation:
    return draw_one(_unpickle(sampler), seed, index, wanted=wanted)


_unpickle = functools.lru_cache(maxsize=1)(pickle.loads)


class _Cluster:
    def __init__(self, client: Any, address: str) -> None:
        self.client = client
        self._address = address
        self._workers: dict[str, int] = {}
        self._next_poll = 0.0

    def poll(self) -> int:
        """Learn which workers there are, check the new ones, and count their threads."""
        workers = self.client.nthreads()
        if new := sorted(workers.keys() - self._workers.keys()):
            answers = self.client.run(*_ASK_VERSION, workers=new, on_error="return")
            for worker, answer in answers.items():
                if isinstance(answer, str | ImportError):  # otherwise it has just died
                    _check_version(f"{self._address}: the worker {worker}", answer)
        self._workers, self._next_poll = workers, time.monotonic() + _POLL_SECONDS
        return sum(workers.values())

    def count_threads(self) -> int:
        """The threads of all workers, waiting until there are some."""
        if time.monotonic() >= self._next_poll:
            self.poll()
        if not self._workers:
            log.info("%s: has no workers; waiting for `dask worker ADDRESS`", self._address)
        while not self._workers:
            time.sleep(_POLL_SECONDS / 4)
            self.poll()
        return sum(self._workers.values())


def _in_background(function: Callable[[], Any]) -> Future[Any]:
    """Start a call that may never return, on a thread that does not hold up the program's exit."""
    outcome: Future[Any] = Future()

    def call() -> None:
        try:
            outcome.set_result(function())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=call, daemon=True).start()
    return outcome


def _check_version(who: str, theirs: str | ImportError) -> None:
    if theirs != __version__:
        has = f"texsyn {theirs}" if isinstance(theirs, str) else "no texsyn"
        raise TexsynError(f"{who} has {has}; install texsyn {__version__} there and restart it.")


@contextlib.contextmanager
def _connect(address: str) -> Iterator[_Cluster]:
    """The cluster, with Dask's failures turned into ours and its own log kept for -v."""
    try:
        import distributed
    except ImportError:
        raise TexsynError(
            "--scheduler needs the extra texsyn[cluster]; add it with: "
            "pip install 'dask[distributed]'"
        ) from None

    if not log.isEnabledFor(logging.DEBUG):
        for name in "distributed", "distributed.client":
            logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    with contextlib.closing(_new_client(address)) as client:
        try:
            try:
                version = client.run_on_scheduler(*_ASK_VERSION)
            except ImportError as error:
                version = error
            _check_version(f"{address}: the scheduler", version)
            yield _Cluster(client, address)
        except distributed.KilledWorker as error:
            raise TexsynError(
                f"{address}: one worker after another died on the same realisation; "
                "give them more memory, or see their logs."
            ) from error
        except Exception as error:
            if client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            raise TexsynError(
                f"{address}: the scheduler was lost; start it again, and go on with --first."
            ) from error


def _new_client(address: str) -> Any:
    from distributed import Client
    from distributed.comm.addressing import get_address_host_port

    try:
        get_address_host_port(address)
    except (ValueError, NotImplementedError):
        raise OptionError(
            f"--scheduler is {address!r}; give the address that `dask scheduler` prints, "
            "as tcp://HOST:PORT."
        ) from None
    connect = functools.partial(Client, address, timeout=_CONNECT_SECONDS, set_as_default=False)
    try:
        # Dask's own timeout does not cover a port that accepts the call and then says nothing.
        return _in_background(connect).result(_CONNECT_SECONDS + 2)
    except Exception as error:  # whatever else listens there may answer anything
        raise TexsynError(
            f"{address}: no Dask scheduler answers; check the address, "
            "or start one with `dask scheduler`."
        ) from error
