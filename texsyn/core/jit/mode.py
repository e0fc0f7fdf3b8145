"""Whether kernels may use the parts of numba and llvmlite that are not public.

Those parts give the compile cache, the vector instructions and code without reference counts. A
release of numba that is newer than the tested ones is tried once, in a process of its own, since a
wrong instruction would end the process. If the trial fails, kernels use only numba's public
interface. They are then slower, and are compiled in every run.
"""

import contextlib
import functools
import hashlib
import logging
import os
import sys

import numba

from texsyn import __version__
from texsyn.core.jit.folder import cache_folder

NEWEST_TESTED = (0, 68)
"""The newest (major, minor) release of numba with which the tests have passed."""
_TRIAL_SECONDS = 300  # a round guess, far above the few seconds that the trial takes
log = logging.getLogger("texsyn")


@functools.cache
def uses_internals() -> bool:
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return False  # Python itself runs the kernels, and has no vector instructions
    if choice := os.environ.get("TEXSYN_PLAIN_KERNELS"):
        return choice == "0"
    with contextlib.suppress(ValueError):
        if tuple(map(int, numba.__version__.split(".")[:2])) <= NEWEST_TESTED:
            return True
    if _remembered_trial():
        return True
    log.info(
        "texsyn %s runs slowly with numba %s; upgrade texsyn, or: pip install 'numba<%d.%d'",
        __version__,
        numba.__version__,
        NEWEST_TESTED[0],
        NEWEST_TESTED[1] + 1,
    )
    return False


def _remembered_trial() -> bool:
    """Whether the trial passes. The verdict for these versions is kept in the cache folder."""
    llvmlite = getattr(sys.modules.get("llvmlite"), "__version__", None)
    versions = repr((__version__, sys.version, numba.__version__, llvmlite))
    name = f"trial-{hashlib.sha256(versions.encode()).hexdigest()[:32]}"
    with contextlib.suppress(OSError, KeyError):
        return {b"passed": True, b"failed": False}[(cache_folder() / name).read_bytes()]
    passed = _trial()
    if passed is not None:
        with contextlib.suppress(OSError):
            cache_folder().mkdir(parents=True, exist_ok=True)
            (cache_folder() / name).write_bytes(b"passed" if passed else b"failed")
    return bool(passed)


def _trial() -> bool | None:
    """Run `trial.py`, and return whether it passed, or None if it could not be run to its end."""
    import subprocess

    settings = {"TEXSYN_PLAIN_KERNELS": "0", "PYTHONPATH": os.pathsep.join(sys.path)}
    try:
        trial = subprocess.run(
            [sys.executable, "-P", "-m", "texsyn.core.jit.trial"],
            env=os.environ | settings,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_TRIAL_SECONDS,
        )
    except (OSError, subprocess.TimeoutExpired):
        return None
    log.debug("the trial of numba said: %s", trial.stderr.decode(errors="replace")[-500:])
    return trial.returncode == 0
