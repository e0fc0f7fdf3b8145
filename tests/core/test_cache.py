"""The cache of compiled kernels, tried on a copy of the package with one small kernel added."""

import contextlib
import os
import shutil
import stat
import sys
from pathlib import Path

import pytest
import windows
from processes import PATIENCE, TEXSYN, finished, started

import texsyn

CALLEE = """
from texsyn.core.jit.decorators import inline

@inline
def factor():
    return 2
"""
OPERATION = """
from texsyn.core.jit.decorators import operation

@operation(lambda emitter: emitter.variable(5, "int64").value + {term}, returns="int64")
def factor():
    return 0
"""
CALLER = """
from texsyn.core.callee import factor
from texsyn.core.jit.decorators import kernel

@kernel
def scale(number):
    return factor() * number
"""
SCRIPT = """
import logging
logging.basicConfig(level="INFO")
from texsyn.core.caller import scale
print(scale(21))
"""
# Permissions bind root only once it has given up the right to override them.
NO_OVERRIDE = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]


@pytest.fixture
def install(tmp_path):
    package = tmp_path / "install" / "texsyn"
    shutil.copytree(Path(texsyn.__file__).parent, package, ignore=lambda *_: ["__pycache__"])
    (package / "core/callee.py").write_text(CALLEE)
    (package / "core/caller.py").write_text(CALLER)
    return package


def scale(install, **env):
    """The kernel's answer, and whether it had to be compiled."""
    env = {"TEXSYN_CACHE_DIR": install.parent / "cache", "PYTHONDONTWRITEBYTECODE": 1} | env
    out, said = finished([sys.executable, "-c", SCRIPT], cwd=install.parent, env=env)
    return int(out), "compiling" in said


@pytest.mark.skipif(not hasattr(os, "O_TMPFILE"), reason="the imitation needs Linux")
def test_on_windows_an_entry_that_is_being_read_is_left_in_silence(install):
    scale(install)
    (entry,) = (install.parent / "cache").iterdir()
    entry.write_bytes(b"")  # so that it is compiled, as if it had only just appeared
    script = f"{windows.PRELUDE}reader = open({str(entry)!r}){SCRIPT}"
    env = {"TEXSYN_CACHE_DIR": entry.parent}
    _, said = finished([sys.executable, "-c", script], cwd=install.parent, env=env)
    assert "compiling" in said
    assert "cannot be kept" not in said
    assert list(entry.parent.iterdir()) == [entry]


def test_no_stale_or_damaged_code_is_run(install):
    assert scale(install) == (42, True)
    assert scale(install) == (42, False)
    (entry,) = (install.parent / "cache").iterdir()
    assert entry.stat().st_mode == (install / "core/callee.py").stat().st_mode
    damaged = bytearray(entry.read_bytes())
    damaged[len(damaged) // 2] ^= 1
    entry.write_bytes(damaged)
    assert scale(install) == (42, True)
    assert entry.read_bytes() != damaged
    # An upgrade of the callee alone, which keeps its size and date.
    callee = install / "core/callee.py"
    dates = callee.stat().st_atime_ns, callee.stat().st_mtime_ns
    callee.write_text(CALLEE.replace("2", "3"))
    os.utime(callee, ns=dates)
    assert scale(install) == (63, True)


def test_a_change_of_a_vector_form_or_of_what_it_is_written_with_is_noticed(install):
    callee, layer = install / "core/callee.py", install / "core/jit/vectors.py"
    for term in 1, 2:
        callee.write_text(OPERATION.format(term=term))
        assert scale(install) == (21 * (5 + term), True)
    layer.write_text(layer.read_text().replace("IRBuilder.add", "IRBuilder.sub"))
    assert scale(install) == (21 * (5 - 2), True)


def test_code_is_compiled_anew_for_numbas_settings_but_not_for_its_threads(install):
    assert scale(install) == (42, True)
    assert scale(install, NUMBA_NUM_THREADS=7) == (42, False)
    assert scale(install, NUMBA_CPU_NAME="generic") == (42, True)
    (install.parent / ".numba_config.yaml").write_text("boundscheck: 1\n")
    assert scale(install) == (42, True)


def test_a_cache_that_cannot_be_made_only_costs_time(install):
    assert scale(install, TEXSYN_CACHE_DIR=install / "py.typed" / "cache") == (42, True)


def test_a_temporary_folder_that_others_may_write_in_is_not_used(tmp_path, monkeypatch):
    from texsyn.core.jit import folder as cache

    (tmp_path / "file").touch()
    for name in "TEXSYN_CACHE_DIR", "NUMBA_CACHE_DIR":
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "file"))
    monkeypatch.setattr(cache.tempfile, "tempdir", str(tmp_path))
    folder = cache.cache_folder()
    assert (folder.parent, stat.S_IMODE(folder.stat().st_mode)) == (tmp_path, 0o700)
    folder.chmod(0o777)
    with pytest.raises(PermissionError):
        cache.cache_folder()


def test_the_temporary_folder_is_used_where_there_are_no_modes_as_on_windows(tmp_path, monkeypatch):
    from texsyn.core.jit import folder

    monkeypatch.delattr(os, "geteuid")
    monkeypatch.setattr(folder.tempfile, "tempdir", str(tmp_path))
    folder._private_temporary_folder().chmod(0o777)
    assert folder._private_temporary_folder().parent == tmp_path


SPIN = ["simulate", "spin", "--size", 16, "--seed", 1, "-o"]


def test_a_read_only_install_with_no_writable_home(install, tmp_path):
    if os.geteuid() == 0 and not shutil.which("setpriv"):
        pytest.skip("root can write anywhere")
    prefix = NO_OVERRIDE if os.geteuid() == 0 else []
    finished([*TEXSYN, *SPIN, tmp_path / "usual.npy"])
    env = dict.fromkeys(("TEXSYN_CACHE_DIR", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME"))
    options = {"cwd": install.parent, "env": env | {"HOME": install.parent, "TMPDIR": tmp_path}}
    files = sorted(install.parent.rglob("*"))
    finished(["chmod", "-R", "a-w", install.parent])
    try:
        said = [finished([*prefix, *TEXSYN, *SPIN, f"../{n}.npy"], **options)[1] for n in (1, 2)]
        _, refusal = finished([*prefix, *TEXSYN, *SPIN, "out.npy"], status=1, **options)
    finally:
        finished(["chmod", "-R", "u+w", install.parent])
    assert ["compiling" in words for words in said] == [True, False]
    assert len({file.read_bytes() for file in tmp_path.glob("*.npy")}) == 1
    assert refusal.startswith("error: out.npy: cannot be written (permission denied)")
    assert sorted(install.parent.rglob("*")) == files


def test_eight_commands_at_once_on_a_cold_cache(tmp_path):
    options = {"cwd": tmp_path, "env": {"TEXSYN_CACHE_DIR": tmp_path / "cache"}}
    with contextlib.ExitStack() as stack:
        calls = ([*TEXSYN, *SPIN, "cold/{i}.npy", "--first", index] for index in range(8))
        processes = [stack.enter_context(started(words, **options)) for words in calls]
        said = {process.communicate(timeout=2 * PATIENCE)[1].decode() for process in processes}
    assert [process.returncode for process in processes] == [0] * 8
    assert max(words.count("compiling for this machine") for words in said) == 1
    assert "compiling" not in finished([*TEXSYN, *SPIN, "warm/{i}.npy", "-n", 8], **options)[1]
    for name in (f"{index}.npy" for index in range(8)):
        assert (tmp_path / "cold" / name).read_bytes() == (tmp_path / "warm" / name).read_bytes()
    assert not list(tmp_path.glob("cache/*.part"))
