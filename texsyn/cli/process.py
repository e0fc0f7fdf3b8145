"""The `texsyn` process: quick to start, quick to stop, and quiet on a closed pipe."""

import contextlib
import io
import os
import signal
import sys
import threading
from types import FrameType
from typing import NoReturn

from texsyn.cli.tuning import skip_teardown, tune_process

_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP")


def main() -> None:
    tune_process()
    # A notebook's backend, if it is not installed here, would stop matplotlib's import.
    os.environ.pop("MPLBACKEND", None)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a file name may hold any bytes
            is_utf8 = stream.encoding.lower() == "utf-8"
            stream.reconfigure(errors="surrogateescape" if is_utf8 else "backslashreplace")
    for name in _STOP_SIGNALS:
        number = getattr(signal, name, None)
        if number is not None and signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _stop)
    # Signals are handled on the main thread alone, so it must never be inside a kernel.
    statuses: list[int] = []
    skip_teardown(statuses)
    worker = threading.Thread(target=lambda: statuses.append(_run()), daemon=True)
    worker.start()
    while worker.is_alive():
        worker.join(0.1)
    if statuses != [0]:
        _leave(statuses[0] if statuses else 1)


def _run() -> int:
    from texsyn.cli.command import say
    from texsyn.cli.group import texsyn
    from texsyn.files.streams import closed_pipe_errors

    try:
        with closed_pipe_errors(sys.stdout):
            texsyn.main(prog_name="texsyn")
    except SystemExit as leaving:
        return int(leaving.code or 0)
    except OSError as error:  # a command explains its own errors, so this came from --help
        if not isinstance(error, BrokenPipeError):
            say(f"error: standard output cannot be written ({error.strerror}).")
        return 1
    finally:
        for stream in filter(None, (sys.stdout, sys.stderr)):
            try:
                stream.flush()
            except OSError:
                # Python would try again at exit, complain, and change the exit status to 120.
                with contextlib.suppress(OSError):
                    stream.close()


def _stop(number: int, _frame: FrameType | None) -> None:
    with contextlib.suppress(OSError):  # after SIGHUP the terminal is gone
        if os.isatty(2):
            os.write(2, b"\n")  # end the progress bar's line
    _leave(128 + number)


def _leave(status: int) -> NoReturn:
    """Exit without waiting for the threads that are still at work."""
    # files.whole is not imported at the top, so that the signal handlers are set sooner.
    whole = sys.modules.get("texsyn.files.whole")
    if discard_unfinished := getattr(whole, "discard_unfinished", None):
        discard_unfinished()
    os._exit(status)
