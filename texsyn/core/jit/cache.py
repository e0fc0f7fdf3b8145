"""Compiled kernels on disk, in place of numba's own cache.

numba's cache misses a change to a callee in another file, shares an unlocked index between
processes, raises where no folder is writable, and loads the whole compiler even on a hit. Here
an entry is one file, named by a hash of everything that went into it, and written atomically.
"""

import contextlib
import functools
import hashlib
import logging
import os
import pickle
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, compiler, runtime, serialize

from texsyn import __version__
from texsyn.core.jit.folder import cache_folder

_PACKAGE = Path(__file__).parents[2]
_IMPORT = re.compile(r"^from texsyn\.([\w.]+) import", re.MULTILINE)
_DIGEST_BYTES = 32  # of the SHA-256 checksum that an entry starts with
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
def _announce_compiling() -> None:
    log.info("compiling for this machine; later runs will start faster")


@functools.cache
def _announce_no_cache() -> None:
    log.info("compiled code cannot be kept; set TEXSYN_CACHE_DIR to a writable folder")


class KernelCache(caching.NullCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = function.__qualname__
        # The source is hashed at import, so that an upgrade during a run cannot mislabel old code.
        code = function.__code__
        closure = [cell.cell_contents for cell in function.__closure__ or ()]
        digests = source_digest(Path(code.co_filename)), _jit_folder_digest()
        self._source = digests, code.co_firstlineno, repr(closure)

    def _path(self, signature: Any, codegen: Any) -> Path:
        versions = __version__, sys.version, numba.__version__, llvmlite.__version__, np.__version__
        settings = [repr(getattr(numba.config, name)) for name in ("BOUNDSCHECK", "OPT")]
        recipe = repr((self._source, str(signature), versions, settings, codegen.magic_tuple()))
        return cache_folder() / f"{self._name}-{hashlib.sha256(recipe.encode()).hexdigest()[:32]}"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            stored = self._path(sig, target_context.codegen()).read_bytes()
            digest, payload = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
            if hashlib.sha256(payload).digest() == digest:
                # Starting numba's runtime compiles it, so it is started only if needed.
                if b"NRT_" in payload:
                    runtime.rtsys.initialize(target_context)
                return compiler.CompileResult._rebuild(target_context, *pickle.loads(payload))
        except Exception as error:  # whatever is wrong with an entry, compiling mends it
            log.debug("compiling %s (%s)", self._name, type(error).__name__)
        _announce_compiling()
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.library.has_dynamic_globals:  # such code holds addresses of this process
            return
        payload = serialize.dumps(cres._reduce())
        scratch = None
        try:
            path = self._path(sig, cres.codegen)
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
