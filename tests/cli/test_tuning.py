"""What the process skips to start and stop sooner must not be missed."""

import sys

import pytest
from processes import finished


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


def test_a_small_job_leaves_out_what_numba_imports_in_vain(samples, tmp_path):
    words = "multiscale", samples / "gravel.png", "--size", 32, "-q", "-o", tmp_path / "out.png"
    finished([sys.executable, "-m", "texsyn", *words])  # compiling may need them
    modules = run_main(at_the_end("*sys.modules"), *words).split()
    assert "numba" in modules
    assert not {"yaml.loader", "email"} & set(modules)


def test_numbas_file_of_settings_is_still_read(samples, tmp_path):
    pytest.importorskip("yaml")
    (tmp_path / ".numba_config.yaml").write_text("num_threads: 7\n")
    words = "multiscale", samples / "gravel.png", "--size", 32, "-q", "-o", "out.png"
    asked = at_the_end("sys.modules['numba'].config.NUMBA_NUM_THREADS")
    assert run_main(asked, *words, cwd=tmp_path, env={"NUMBA_NUM_THREADS": None}) == "7"


@pytest.mark.parametrize(
    "use",
    [
        "import importlib.metadata; version = importlib.metadata.version",
        "from importlib import metadata; version = metadata.version",
        "from importlib.metadata import version",
        "import importlib.metadata._meta; version = importlib.metadata.version",
    ],
)
def test_a_module_that_waits_can_be_used_in_every_way(use):
    script = f"""
from texsyn.cli.tuning import import_on_first_use
import_on_first_use("importlib.metadata")
import_on_first_use("not_installed")
import sys
assert "not_installed" not in sys.modules
{use}
print(version("pytest"))"""
    assert finished([sys.executable, "-c", script])[0].decode().strip() == pytest.__version__
