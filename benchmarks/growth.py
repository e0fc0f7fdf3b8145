"""The main commands' time and memory at a usual size, and at ten times the pixels or draws."""

import contextlib
import shlex
import tempfile
from collections.abc import Iterator, Sequence

from benchmarks.common import SAMPLES, TEXSYN, Cost, print_table, run

# With N at its least, at a usual value, and at ten times that value's work. A job may read what
# an earlier one wrote with the same N.
_LARGE, _MIDDLING, _SMALL = (32, 1024, 3240), (32, 250, 790), (32, 128, 405)
JOBS = {
    "multiscale {samples}/colour.png --size {n} -o colour{n}.png --seed 1": _LARGE,
    "multiscale {samples}/facies.gslib --size {n} -o grid{n}.gslib --seed 1": _LARGE,
    "multiscale colour{n}.png -o again.png --seed 1": _LARGE,
    "interpolate colour{n}.png -o fine.png --seed 1": _LARGE,
    "stats colour{n}.png": _LARGE,
    "stats grid{n}.gslib": _LARGE,
    "mmm {samples}/indicator.png --radius 3 --size {n} -o raster{n}.png --seed 1": _MIDDLING,
    "gibbs-boot {samples}/indicator.png --size {n} -o chain.png --seed 1": _SMALL,
    "mdmc-fit raster{n}.png --axis rows --ridge 0.1 -o model.json": _MIDDLING,
    "mdmc-sample model.json --size {n} -o drawn.png --seed 1": _LARGE,
    "mdmc-sample model.json --size 100 -n {n} --seed 1": (2, 2000, 20000),
}


def cost(job: str, n: int) -> Cost:
    return run([*TEXSYN, *(word.format(samples=SAMPLES, n=n) for word in shlex.split(job))])


def rows() -> Iterator[Sequence[object]]:
    for job, sizes in JOBS.items():
        cost(job, sizes[0])  # compiles
        costs = [cost(job, n) for n in sizes]
        words = job.partition(" -o ")[0].removesuffix(" --seed 1").format(samples="", n="N")
        yield (
            f"`{words.replace('/', '')}`",
            " / ".join(map(str, sizes)),
            " / ".join(f"{each.seconds:.1f}" for each in costs),
            " / ".join(f"{each.mebibytes:.0f}" for each in costs),
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        print_table("Least, usual and tenfold jobs", ("job", "N", "s", "MiB"), rows())
