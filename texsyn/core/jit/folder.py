"""Where compiled kernels are kept."""

import contextlib
import os
import stat
import tempfile
from pathlib import Path


def cache_folder() -> Path:
    """The folder in TEXSYN_CACHE_DIR, or the user's cache, or failing that a temporary one."""
    if requested := os.environ.get("TEXSYN_CACHE_DIR"):
        return Path(requested)
    with contextlib.suppress(OSError, RuntimeError):  # RuntimeError: there is no home folder
        parent = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME")
        folder = Path(parent or Path.home() / ".cache", "texsyn")
        folder.mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):
            return folder
    return _private_temporary_folder()


def _private_temporary_folder() -> Path:
    if not hasattr(os, "geteuid"):
        # Windows reports no owners or modes, and gives each user a temporary folder of their own.
        folder = Path(tempfile.gettempdir(), "texsyn-cache")
        folder.mkdir(mode=0o700, exist_ok=True)
        return folder
    user = os.geteuid()
    folder = Path(tempfile.gettempdir(), f"texsyn-cache-{user}")
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    # Cached kernels are executed, so no other user may be able to write in the folder.
    if status.st_uid != user or not stat.S_ISDIR(status.st_mode) or status.st_mode & 0o022:
        raise PermissionError(f"{folder} is not private")
    return folder
