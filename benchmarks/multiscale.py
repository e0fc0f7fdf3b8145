"""`multiscale` on pictures, beside G'MIC. Name some of the tables, or get them all."""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from skimage import data

import texsyn
from benchmarks.common import TEXSYN, data_file, print_table, run, run_in_turn, run_parts, textures
from benchmarks.fidelity import SCORES, copied, crease, fidelity, order
from benchmarks.peers import gmic_command
from benchmarks.shapes import paving
from benchmarks.walls import walls

SEEDS = (1, 2)
REGULAR = ("blocks", "floor", "old_wall_height", "slabs", "slabs_tile", "small_bricks")
_temporary = tempfile.TemporaryDirectory()  # removed at exit
FOLDER = Path(_temporary.name)
Rows = Iterator[Sequence[object]]


def our_command(sample: Path, side: int, output: Path, seed: int = 1) -> list[object]:
    return [*TEXSYN, "multiscale", sample, "-o", output, "--size", side, "--seed", seed, "-q"]


def photographs() -> dict[str, NDArray]:
    """Parts of scikit-image's colour photographs on which no default was chosen."""
    return {
        "stained tissue": data.immunohistochemistry()[256:, 256:],
        "a cat's cheek": data.chelsea()[160:300, :190],
        "a table": data.coffee()[:150, 430:],
        "a retina": data.retina()[500:1012:2, 600:1112:2],
        "a space suit": data.astronaut()[350:, 20:200],
    }


def speed() -> None:
    bark, output = data_file("textures/bark.png", "colour.png"), FOLDER / "out.png"
    Image.open(bark).crop((0, 0, 40, 40)).save(small := FOLDER / "small.png")
    wall = data_file("regular/blocks.png", "wall.png")
    Image.fromarray(paving(1)[1]).save(stones := FOLDER / "paving.png")
    run(our_command(bark, 64, output))

    def rows() -> Rows:
        jobs = [(path, side) for path in (bark, small) for side in (512, 1024, 2048)]
        for path, side in [*jobs, (wall, 1024), (stones, 1024)]:
            gmic = None if path == small else gmic_command(path, side, output)
            commands = filter(None, (our_command(path, side, output), gmic))
            ours, *others = run_in_turn(*((words, {}) for words in commands), repeats=7)
            peer = ["-"] * 3
            for theirs in others:
                ratio = ours.seconds / theirs.seconds
                peer = [f"{theirs.seconds:.2f}", f"{theirs.mebibytes:.0f}", f"{ratio:.2f}"]
            name = "40x40 of it" if path == small else path.stem
            yield name, side, f"{ours.seconds:.2f}", f"{ours.mebibytes:.0f}", *peer

    header = "sample", "side", "texsyn s", "MiB", "G'MIC s", "MiB", "time ratio"
    print_table("Whole process", header, rows())
    command, env = our_command(bark, 512, output), {"TEXSYN_CACHE_DIR": str(FOLDER / "cache")}
    cold, warm = run(command, env=env).seconds, run(command, env=env, repeats=5).seconds
    times = [f"{cold:.2f}", f"{warm:.2f}", f"{cold / warm:.1f}"]
    print_table("On an empty compile cache, 512x512", ("first run s", "next s", "ratio"), [times])


def compared(
    samples: dict[str, NDArray],
    side: int,
    seeds: Sequence[int],
    scores: Callable[[NDArray, NDArray], Sequence[float]],
) -> Rows:
    """Each sample's mean scores as "texsyn / G'MIC", and then the means of all."""

    def cells(pairs: NDArray) -> list[str]:
        return [" / ".join(f"{value:.3f}" for value in pair) for pair in pairs.T]

    means = []
    for name, sample in samples.items():
        Image.fromarray(sample).save(path := FOLDER / "sample.png")
        ours = [texsyn.multiscale(sample, shape=(side, side), seed=seed) for seed in seeds]
        theirs = []
        for seed in seeds:
            if command := gmic_command(path, side, FOLDER / "out.png", seed):
                run(command)
                theirs.append(texsyn.read_texture(FOLDER / "out.png").values)
        both = [[scores(sample, one) for one in made] for made in (ours, theirs) if made]
        means.append(np.mean(both, axis=1))
        yield name, *cells(means[-1])
    yield "mean", *cells(np.mean(means, axis=0))


def fidelities(title: str, samples: dict[str, NDArray]) -> None:
    rows = compared(samples, 512, SEEDS, lambda *pair: [*fidelity(*pair).values()])
    print_table(f"{title} at 512x512, mean of {len(SEEDS)} seeds", ("sample", *SCORES), rows)


def regular() -> None:
    paths = dict.fromkeys(data_file(f"regular/{name}.png", "wall.png") for name in REGULAR)
    for title, samples in (("Photographed", _read(list(paths))), ("Drawn", walls())):
        scores = order, copied, crease
        rows = compared(samples, 1024, [1], lambda *pair: [f(*pair) for f in scores])  # noqa: B023
        print_table(f"{title} patterns at 1024x1024", ("sample", "order", "copied", "crease"), rows)


def _read(paths: Sequence[Path]) -> dict[str, NDArray]:
    return {path.stem: texsyn.read_texture(path).values for path in paths}


def seven() -> None:
    fidelities("The seven textures", _read(textures()))


def others() -> None:
    fidelities("Other photographs", photographs())


if __name__ == "__main__":
    run_parts(speed, seven, others, regular)
