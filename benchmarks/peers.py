"""How the peers are run: G'MIC from the PATH, MPSlib from an environment of its own."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

# MPSlib needs NumPy 1, so it cannot share our environment. `make bench` builds this one.
_MPSLIB_PYTHON = Path(__file__).parent.parent / ".venv-mpslib" / "bin" / "python"
_SNESIM = """
import sys, time, mpslib, numpy as np
side = int(sys.argv[1])
job = mpslib.mpslib(method="mps_snesim_tree", n_cond=49, n_real=1, verbose_level=-1,
                    simulation_grid_size=np.array([side, side, 1]))
job.ti = np.load("training.npy")[:, :, None]
started = time.perf_counter()
job.run()
assert job.sim[0].size == side * side
print(time.perf_counter() - started)
"""


def gmic_command(sample: Path, side: int, output: Path, seed: int = 1) -> list[str] | None:
    """G'MIC's best texture synthesis, or None where it is not installed."""
    if shutil.which("gmic") is None:
        return None
    steps = f"syntexturize_matchpatch {side},{side} cut 0,255 round o".split()
    return ["gmic", *f"v -1 network -1 srand {seed}".split(), str(sample), *steps, str(output)]


def snesim_seconds(training: NDArray, side: int) -> float | None:
    """MPSlib's time for one realisation from an image of codes, without Python's start-up."""
    if not _MPSLIB_PYTHON.exists():
        return None
    with tempfile.TemporaryDirectory() as folder:  # it writes into the working directory
        np.save(Path(folder, "training.npy"), training.astype(np.float64))
        done = subprocess.run(
            [_MPSLIB_PYTHON, "-c", _SNESIM, str(side)],
            cwd=folder,
            env={**os.environ, "MPLBACKEND": "agg"},
            capture_output=True,
            text=True,
            check=True,
        )
    return float(done.stdout.split()[-1])
