"""Real processes for tests, which never outlive them."""

import contextlib
import os
import subprocess
import sys
import time

TEXSYN = [sys.executable, "-m", "texsyn"]
PATIENCE = 150  # seconds; enough to compile on a busy machine


@contextlib.contextmanager
def started(words, *, env=None, **options):
    """A process with piped outputs. `env` adds to the environment, and its None removes."""
    environment = {k: str(v) for k, v in {**os.environ, **(env or {})}.items() if v is not None}
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(list(map(str, words)), env=environment, **pipes | options) as process:
        try:
            yield process
        finally:
            process.kill()


def finished(words, *, status=0, stdin=None, patience=PATIENCE, **options):
    """The standard output as bytes, and the standard error as text."""
    with started(words, stdin=subprocess.PIPE, **options) as process:
        out, err = process.communicate(stdin, timeout=patience)
    err = (err or b"").decode(errors="replace")
    assert process.returncode == status, err
    return out, err


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
