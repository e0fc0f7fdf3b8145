"""What the process skips to start and stop sooner must not be missed."""

import sys

import pytest
from processes import TEXSYN, finished

from texsyn.core.jit.mode import uses_internals


def run_main(before, *words, **options):
    script = f"import sys, atexit\nfrom texsyn.cli import process\n{before}\nprocess.main()"
    return finished([sys.executable, "-c", script, *words], **options)[0].decode()


def at_the_end(expression):
    """Code that has a handler print `expression`, registered as a library would while it runs."""
    return (
        "def run(run=process._run):\n"
        f"    atexit.register(lambda: print({expression}, end=''))\n"
        "    return run()\n"
        "process._run = run"
    )


@pytest.mark.skipif(not uses_internals(), reason="plain kernels are compiled in every run")
@pytest.mark.parametrize(
    "job",
    [
        "multiscale gravel.png --size 32",
        "multiscale channels.png --method direct --size 32",
        "mmm indicator.png --neighbourhood corner --size 8",
        "interpolate grass.png",
    ],
)
def test_a_second_run_gives_the_same_bytes_without_numba(job, samples, tmp_path):
    words = *job.split(), "--seed", 1, "-q", "-o"
    finished([*TEXSYN, *words, tmp_path / "first.png"], cwd=samples)
    modules = run_main(at_the_end("*sys.modules"), *words, tmp_path / "second.png", cwd=samples)
    assert {"numba", "llvmlite"} & set(modules.split()) == {"llvmlite"}
    assert (tmp_path / "second.png").read_bytes() == (tmp_path / "first.png").read_bytes()
