"""`multiscale` on pictures, beside G'MIC: whole-process speed, then fidelity."""

import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

import texsyn
from benchmarks.common import TEXSYN, data_file, print_table, run, textures
from benchmarks.fidelity import SCORES, fidelity
from benchmarks.peers import gmic_command

SEEDS = (1, 2, 3)


def our_command(sample: Path, side: int, output: Path, seed: int = 1) -> list[object]:
    return [*TEXSYN, "multiscale", sample, "-o", output, "--size", side, "--seed", seed]


def speeds(sample: Path, output: Path) -> Iterator[Sequence[object]]:
    for side in (512, 1024, 2048):
        ours = run(our_command(sample, side, output), repeats=5)
        peer = ["-"] * 3
        if command := gmic_command(sample, side, output):
            theirs = run(command, repeats=3)
            ratio = ours.seconds / theirs.seconds
            peer = [f"{theirs.seconds:.2f}", f"{theirs.mebibytes:.0f}", f"{ratio:.2f}"]
        yield side, f"{ours.seconds:.2f}", f"{ours.mebibytes:.0f}", *peer
    ours = run(our_command(sample, 8192, output))
    yield 8192, f"{ours.seconds:.1f}", f"{ours.mebibytes:.0f}", *["-"] * 3


def first_run(sample: Path, output: Path) -> list[str]:
    with tempfile.TemporaryDirectory() as cache:
        command, env = [*our_command(sample, 512, output), "-q"], {"TEXSYN_CACHE_DIR": cache}
        cold, warm = run(command, env=env).seconds, run(command, env=env, repeats=5).seconds
    return [f"{cold:.2f}", f"{warm:.2f}", f"{cold / warm:.1f}"]


def fidelities(output: Path) -> Iterator[Sequence[object]]:
    for path in textures():
        sample = texsyn.read_texture(path).values
        for name, make_command in (("texsyn", our_command), ("G'MIC", gmic_command)):
            scores = []
            for seed in SEEDS:
                if command := make_command(path, 512, output, seed):
                    run(command)
                    scores.append(
                        list(fidelity(sample, texsyn.read_texture(output).values).values())
                    )
            if scores:
                yield path.stem, name, *np.mean(scores, axis=0)


def main() -> None:
    sample = data_file("textures/bark.png", "colour.png")
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "out.png")
        run(our_command(sample, 64, output))
        header = "side", "texsyn s", "MiB", "G'MIC s", "MiB", "time ratio"
        print_table(f"Whole process from {sample.name}", header, speeds(sample, output))
        print_table(
            "First run, 512x512", ("cold s", "warm s", "ratio"), [first_run(sample, output)]
        )
        title = f"Fidelity at 512x512, mean of {len(SEEDS)} seeds"
        print_table(title, ("sample", "program", *SCORES), fidelities(output))


if __name__ == "__main__":
    main()
