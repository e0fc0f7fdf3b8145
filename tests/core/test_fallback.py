"""A numba whose private parts have changed costs speed, and nothing else."""

import sys

import pytest
from processes import finished

# Python runs this at start-up, in the trial's process too.
NEWER_NUMBA = """
import numba, numba.core.codegen, os
numba.__version__ = "9.0.0"
{change}
"""
SCRIPT = """
import logging
logging.basicConfig(level="INFO")
from texsyn.core.jit import mode, trial
trial.check_kernel()
print(mode.uses_internals())
"""
AGAIN = """
import subprocess
del subprocess.run
from texsyn.core.jit.mode import uses_internals
print(uses_internals())
"""


@pytest.mark.parametrize(
    ("change", "is_fast"),
    [
        ("", True),
        ("numba.core.codegen.CPUCodeLibrary._get_compiled_object = lambda _: os._exit(134)", False),
    ],
    ids=["harmless", "ends the process"],
)
def test_a_newer_numba_is_tried_once(tmp_path, samples, change, is_fast):
    (tmp_path / "sitecustomize.py").write_text(NEWER_NUMBA.format(change=change))
    env = {"PYTHONPATH": f"{tmp_path}:{samples.parent}", "TEXSYN_CACHE_DIR": tmp_path / "cache"}
    env["TEXSYN_PLAIN_KERNELS"] = None
    out, said = finished([sys.executable, "-c", SCRIPT], env=env)
    assert out.decode().strip() == str(is_fast)
    assert ("runs slowly with numba 9.0.0" in said) != is_fast
    assert finished([sys.executable, "-c", AGAIN], env=env)[0] == out


def test_only_the_guarded_modules_import_private_parts():
    script = """
import importlib, pkgutil, sys, texsyn.core as core

for module in pkgutil.walk_packages(core.__path__, "texsyn.core."):
    if not module.name.endswith((".entry_point", ".vectors")):
        importlib.import_module(module.name)
for name, module in sys.modules.items():
    if name.startswith("texsyn") and {"ir", "cgutils", "intrinsic"} & set(vars(module)):
        print(name)
"""
    assert finished([sys.executable, "-c", script], env={"TEXSYN_PLAIN_KERNELS": 1})[0] == b""
