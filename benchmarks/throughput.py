"""Many small jobs in one call beside single calls, and large jobs beside earlier releases."""

import contextlib
import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from benchmarks.common import (
    SAMPLES,
    TEXSYN,
    data_file,
    print_table,
    run,
    run_in_turn,
    run_parts,
    textures,
)

Rows = Iterator[Sequence[object]]
ROOT = Path(__file__).parent.parent
BATCH_JOBS = "multiscale --size 2x --seed 1", "interpolate --size 2x --seed 1", "prepare --flatten"
MATERIAL = {
    "textures/bark.png": "wall.png",
    "textures/bark_normal.png": "wall_normal.png",
    "textures/bark_roughness.png": "wall_height.png",
}


def batches() -> None:
    sources = textures()
    inputs = [shutil.copy(sources[n % len(sources)], f"{n}.png") for n in range(80)]

    def rows() -> Rows:
        for job in BATCH_JOBS:
            words = [*TEXSYN, *job.split(), "-q"]
            each = [*words, "--each", "-o", "out/"]
            run([*each, *inputs[:8]])  # compiles
            alone = sum(
                run([*words, one, "-o", "out.png"], repeats=3).seconds for one in inputs[:8]
            )
            few, many = run([*each, *inputs[:8]], repeats=3), run([*each, *inputs])
            figures = alone, few.seconds, few.seconds / alone
            memory = f"{few.mebibytes:.0f} / {many.mebibytes:.0f}"
            yield f"`{job.removesuffix(' --seed 1')}`", *(f"{x:.2f}" for x in figures), memory

    header = "job", "eight calls s", "one call s", "ratio", "MiB for 8 / 80"
    print_table("Eight textures of 256x256 with --each", header, rows())


def _checked_out(commit: str) -> Path | None:
    """The folder of a release's package, or None where there is no history to take it from."""
    archive = subprocess.run(["git", "-C", ROOT, "archive", commit, "texsyn"], capture_output=True)
    if archive.returncode:
        return None
    Path(f"{commit}.tar").write_bytes(archive.stdout)
    shutil.unpack_archive(f"{commit}.tar", commit)
    return Path(commit).resolve()


def large() -> None:
    def material(maps: Sequence[object], side: int, folder: str) -> list[object]:
        layers = [word for path in maps[1:] for word in ("--layer", path)]
        return ["multiscale", maps[0], *layers, "--tile", "--size", side, "-o", folder]

    small = [data_file(*names) for names in MATERIAL.items()]
    maps, seed = [f"maps/{path.name}" for path in small], ("--seed", 1)
    run([*TEXSYN, *material(small, 2048, "maps/"), *seed])
    run([*TEXSYN, "multiscale", SAMPLES / "colour.png", "--size", 3240, "-o", "large.png", *seed])
    jobs = {
        "three 2048x2048 maps to a 4096 tile": (material(maps, 4096, "tile/"), "ae27fe6"),
        "a 3240x3240 colour sample to its own size": (
            ["multiscale", "large.png", "-o", "a.png"],
            "96a80b9",
        ),
    }

    def rows() -> Rows:
        for name, (words, commit) in jobs.items():
            folder, command = _checked_out(commit), [*TEXSYN, *words, *seed]
            environments = [{}, {"PYTHONPATH": str(folder)}] if folder else [{}]
            # The median leaves out the run that compiles.
            ours, *others = run_in_turn(*((command, env) for env in environments), repeats=5)
            theirs = ["-"] * 3
            for old in others:
                ratio = ours.seconds / old.seconds
                theirs = [f"{old.seconds:.1f}", f"{old.mebibytes:.0f}", f"{ratio:.2f}"]
            yield name, f"{ours.seconds:.1f}", f"{ours.mebibytes:.0f}", commit, *theirs

    print_table("Large jobs", ("job", "s", "MiB", "release", "s", "MiB", "time ratio"), rows())


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary, contextlib.chdir(temporary):
        run_parts(batches, large)
