"""What the benchmarks share: where the images are, how a process is timed, and tables."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import astuple, dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import texsyn

SAMPLES = Path(__file__).parent.parent / "sample_textures"
TEXSYN = [sys.executable, "-m", "texsyn"]
SEVEN = ("brick", "grass", "gravel", "herringbone", "wood", "bark", "mossyrock")


def data_file(name: str, fallback: str) -> Path:
    """A third-party file under TEXSYN_TEST_DATA, or else one of our own samples."""
    folder = os.environ.get("TEXSYN_TEST_DATA")
    if folder and Path(folder, name).is_file():
        return Path(folder, name).resolve()
    return SAMPLES / fallback


def load(name: str) -> NDArray:
    """The values of one of our own samples. A name without a suffix is that of a PNG file."""
    return texsyn.read_texture(SAMPLES / (name if "." in name else f"{name}.png")).values


def textures() -> list[Path]:
    """The seven test textures, or without them our own four photographs."""
    own = {"brick": "brick.png", "grass": "grass.png", "gravel": "gravel.png"}
    paths = (data_file(f"textures/{name}.png", own.get(name, "colour.png")) for name in SEVEN)
    return list(dict.fromkeys(paths))


@dataclass(frozen=True)
class Cost:
    seconds: float
    mebibytes: float
    processor_seconds: float


def run(words: Sequence[object], *, repeats: int = 1, env: Mapping[str, str] | None = None) -> Cost:
    """The median wall time, the peak memory and the median processor time of a whole process."""
    times, peaks, busy = [], [], []
    for _ in range(repeats):
        started = time.perf_counter()
        process = subprocess.Popen(
            [str(word) for word in words],
            stdout=subprocess.DEVNULL,
            env={**os.environ, **(env or {})},
        )
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, process.args)
        times.append(time.perf_counter() - started)
        peaks.append(usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))
        busy.append(usage.ru_utime + usage.ru_stime)
    return Cost(statistics.median(times), max(peaks), statistics.median(busy))


def run_in_turn(*jobs: tuple[Sequence[object], Mapping[str, str]], repeats: int) -> list[Cost]:
    """The median cost of each command, with its environment. They take turns, so that a slow
    minute of the machine falls on all of them."""
    rounds = [[astuple(run(words, env=env)) for words, env in jobs] for _ in range(repeats)]
    return [Cost(*median) for median in np.median(rounds, axis=0).tolist()]


def seconds(function: Callable[[], object], repeats: int = 3) -> float:
    """The median wall time of a call."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        function()
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A Markdown table, each row printed as soon as it is measured."""
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{' --- |' * len(header)}", flush=True)
    for row in rows:
        cells = (f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)


def run_parts(*parts: Callable[[], None], only_by_name: Sequence[Callable[[], None]] = ()) -> None:
    """Run the parts that the command line names, or else all but those that wait on a slow peer."""
    known = {part.__name__: part for part in (*parts, *only_by_name)}
    if not set(sys.argv[1:]) <= set(known):
        sys.exit(f"The parts are: {', '.join(known)}.")
    for part in [known[name] for name in sys.argv[1:]] or parts:
        part()
