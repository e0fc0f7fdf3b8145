import json
import os
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import settings

# Each core has a test process, so OpenBLAS's own threads would only spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
settings.register_profile("quick", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def data():
    """The folder of third-party files, which the project cannot ship."""
    folder = os.environ.get("TEXSYN_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("TEXSYN_TEST_DATA does not name a folder of test data")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def samples():
    return Path(__file__).parent.parent / "sample_textures"


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run a command in this process, in an empty folder, and check its exit status."""
    from texsyn.cli.group import texsyn

    monkeypatch.chdir(tmp_path)

    def invoke(*words, status=0, stdin=None):
        result = CliRunner().invoke(
            texsyn, [str(word) for word in words], input=stdin, catch_exceptions=False
        )
        assert result.exit_code == status, result.stderr
        return result

    return invoke


@pytest.fixture
def report(run):
    """Run a command and return its report."""
    return lambda *words: json.loads(run(*words, "--format", "json").stdout)
