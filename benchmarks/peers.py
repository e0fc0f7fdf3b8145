"""How the peers are run: G'MIC from the PATH, MPSlib from an environment of its own."""

import hashlib
import json
import os
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

_ROOT = Path(__file__).parent.parent
# MPSlib needs NumPy 1, so it cannot share our environment. `make bench` builds this one.
_MPSLIB_PYTHON = _ROOT / ".venv-mpslib" / "bin" / "python"
_MPSLIB_SETTINGS = {
    "snesim": {"method": "mps_snesim_tree", "n_cond": 49},
    # With a template of 5x5x3, it does not finish in minutes.
    "snesim 3-D": {
        "method": "mps_snesim_tree",
        "n_cond": 26,
        "template_size": [3, 3, 3],
        "n_multiple_grids": 3,
    },
    "genesim": {"method": "mps_genesim", "n_cond": 25, "n_max_ite": 1000},
}
_MPSLIB_JOB = """
import json, sys, time, mpslib, numpy as np
given = json.loads(sys.argv[1])
settings = {k: np.array(v) if isinstance(v, list) else v for k, v in given.items()}
job = mpslib.mpslib(verbose_level=-1, **settings)
job.ti = np.load("training.npy")
if len(points := np.load("points.npy")):
    job.d_hard = points
started = time.perf_counter()
job.run()
print(time.perf_counter() - started)
np.save("made.npy", np.array(job.sim))
"""


def gmic_command(sample: Path, side: int, output: Path, seed: int = 1) -> list[str] | None:
    """G'MIC's best texture synthesis, or None where it is not installed."""
    if shutil.which("gmic") is None:
        return None
    steps = f"syntexturize_matchpatch {side},{side} cut 0,255 round o".split()
    return ["gmic", *f"v -1 network -1 srand {seed}".split(), str(sample), *steps, str(output)]


def has_mpslib() -> bool:
    return _MPSLIB_PYTHON.exists()


def mpslib(
    name: str,
    training: NDArray,
    shape: tuple[int, ...],
    points: NDArray | None = None,
    *,
    count: int = 1,
    seed: int = 0,
) -> tuple[NDArray, float]:
    """Realisations from an array of codes, and their seconds without Python's start-up.

    `points` are rows of the array's indices and a code.
    """
    # MPSlib's axes are x, y and z. A picture's rows are its x, as in the file of the channels.
    is_volume = training.ndim == 3
    size = [*shape[::-1]] if is_volume else [*shape, 1]
    settings = {"simulation_grid_size": size, "n_real": count, "rseed": seed + 1}
    hard = np.empty((0, 4))
    if points is not None:
        hard = 1.0 * (points[:, [2, 1, 0, 3]] if is_volume else np.insert(points, 2, 0, axis=1))
    with tempfile.TemporaryDirectory() as folder:  # it writes into the working directory
        np.save(
            Path(folder, "training.npy"), 1.0 * (training.T if is_volume else training[..., None])
        )
        np.save(Path(folder, "points.npy"), hard)
        done = subprocess.run(
            [_MPSLIB_PYTHON, "-c", _MPSLIB_JOB, json.dumps(_MPSLIB_SETTINGS[name] | settings)],
            cwd=folder,
            env={**os.environ, "MPLBACKEND": "agg"},
            capture_output=True,
            text=True,
            check=True,
        )
        made = np.load(Path(folder, "made.npy")).reshape(count, *size).astype(training.dtype)
    return made.transpose(0, 3, 2, 1) if is_volume else made[..., 0], float(done.stdout.split()[-1])


def kept_mpslib(name: str, training: NDArray, *arguments: Any, **options: Any) -> NDArray:
    """The realisations of `mpslib`, kept in out/mpslib, since some take minutes."""
    job = _MPSLIB_SETTINGS[name], training, *arguments, options
    text = repr([one.tolist() if isinstance(one, np.ndarray) else one for one in job])
    path = _ROOT / "out" / "mpslib" / f"{hashlib.sha256(text.encode()).hexdigest()[:16]}.npy"
    if not path.exists():
        made = mpslib(name, training, *arguments, **options)[0]
        path.parent.mkdir(parents=True, exist_ok=True)
        np.save(path, made)
    return np.load(path)


def snesim_seconds(training: NDArray, side: int) -> float | None:
    """MPSlib's time for one realisation from an image of codes, or None without MPSlib."""
    return mpslib("snesim", training, (side, side))[1] if has_mpslib() else None
