"""Compiled kernels on disk, in place of numba's own cache.

numba's cache misses a change to a callee in another file, shares an unlocked index between
processes, raises where no folder is writable, and needs all of numba even on a hit. Here
an entry is one file, named by a hash of everything that went into it, and written atomically.
"""

import contextlib
import functools
import hashlib
import importlib.util
import logging
import os
import pickle
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite
import numpy as np

from texsyn import __version__
from texsyn.core.jit.arguments import Signature
from texsyn.core.jit.folder import cache_folder
from texsyn.core.jit.machine_code import LoadedCode, MachineCode, processor

_PACKAGE = Path(__file__).parents[2]
_IMPORT = re.compile(r"^from texsyn\.([\w.]+) import", re.MULTILINE)
_DIGEST_BYTES = 32  # of the SHA-256 checksum that an entry starts with
# The variables that may change compiled code. A cluster sets the two exceptions anew for each job.
_CODE_SETTING = re.compile(r"TEXSYN_PLAIN_KERNELS|NUMBA_(?!CACHE_DIR|NUM_THREADS)")
log = logging.getLogger("texsyn")


@functools.cache
def source_digest(path: Path) -> str:
    """A hash of a module and of every texsyn module that it imports, directly or not."""
    text = path.read_text(encoding="utf-8")
    modules = (_PACKAGE.joinpath(*name.split(".")) for name in _IMPORT.findall(text))
    files = (module.with_suffix(".py") for module in modules if not module.is_dir())
    return hashlib.sha256(" ".join([text, *map(source_digest, files)]).encode()).hexdigest()


@functools.cache
def _jit_folder_digest() -> str:
    """A hash of this folder, since `source_digest` misses the imports that stand under an `if`."""
    sources = (path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    return hashlib.sha256(b"".join(sources)).hexdigest()


@functools.cache
def announce_compiling() -> None:
    log.info("compiling for this machine; later runs will start faster")


@functools.cache
def _announce_no_cache() -> None:
    log.info("compiled code cannot be kept; set TEXSYN_CACHE_DIR to a writable folder")


@functools.cache
def _compiler_recipe() -> str:
    """The releases, settings and processor that code is compiled with, found without numba."""
    numba = importlib.util.find_spec("numba")
    if numba is None or numba.origin is None:
        raise ModuleNotFoundError("No module named 'numba'", name="numba")
    contents = []
    for path in Path(numba.origin).with_name("_version.py"), Path(".numba_config.yaml"):
        with contextlib.suppress(OSError):
            contents.append(path.read_bytes())
    settings = sorted(item for item in os.environ.items() if _CODE_SETTING.match(item[0]))
    versions = __version__, sys.version, llvmlite.__version__, np.__version__
    return repr((versions, contents, settings, processor()))


class KernelCache:
    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = function.__qualname__
        # The source is hashed at import, so that an upgrade during a run cannot mislabel old code.
        code = function.__code__
        closure = [cell.cell_contents for cell in function.__closure__ or ()]
        digests = source_digest(Path(code.co_filename)), _jit_folder_digest()
        self._source = digests, code.co_firstlineno, repr(closure)

    def _path(self, signature: Signature) -> Path:
        recipe = repr((self._source, signature, _compiler_recipe()))
        return cache_folder() / f"{self._name}-{hashlib.sha256(recipe.encode()).hexdigest()[:32]}"

    def load(self, signature: Signature) -> LoadedCode | None:
        try:
            stored = self._path(signature).read_bytes()
            digest, payload = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
            if hashlib.sha256(payload).digest() == digest:
                return LoadedCode(pickle.loads(payload))
        except Exception as error:  # whatever is wrong with an entry, compiling mends it
            log.debug("compiling %s (%s)", self._name, type(error).__name__)
        return None

    def save(self, signature: Signature, code: MachineCode) -> None:
        payload = pickle.dumps(code)
        scratch = None
        try:
            path = self._path(signature)
            path.parent.mkdir(parents=True, exist_ok=True)
            scratch = path.with_name(f"{os.urandom(8).hex()}.part")
            scratch.write_bytes(hashlib.sha256(payload).digest() + payload)
            # Windows refuses this while another process reads the entry, which then exists already.
            with contextlib.suppress(PermissionError):
                os.replace(scratch, path)
        except OSError:
            _announce_no_cache()
        finally:
            if scratch is not None:
                with contextlib.suppress(OSError):
                    os.unlink(scratch)
