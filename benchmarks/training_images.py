"""`multiscale` on a training image of channels, beside MPSlib's snesim."""

import tempfile
from pathlib import Path

import numpy as np

import texsyn
from benchmarks.common import TEXSYN, data_file, print_table, run
from benchmarks.fidelity import fidelity
from benchmarks.peers import snesim_seconds

COUNT, SCORED = 200, 20
KEYS = ("pb", "o", "mho", "mwo")


def main() -> None:
    path = data_file("grids/strebelle.png", "channels.png")
    sample = texsyn.read_texture(path).values
    with tempfile.TemporaryDirectory() as folder:
        command = [*TEXSYN, "multiscale", path, "--seed", 1, "-o", Path(folder, "{i}.png")]
        run(command)
        ours = run([*command, "-n", 50], repeats=3).seconds
    theirs = snesim_seconds(sample == 0, len(sample))
    peer = ["-", "-"] if theirs is None else [f"{theirs:.1f}", round(50 * theirs / ours)]
    header = "texsyn, 50 realisations, s", "snesim, one, s", "realisations in snesim's time"
    print_table(f"Speed on {path.name}", header, [[f"{ours:.1f}", *peer]])

    made = texsyn.multiscale(sample, count=COUNT, seed=1)
    own, each = texsyn.stats(sample), [texsyn.stats(image) for image in made]
    scores = [fidelity(sample, image) for image in made[:SCORED]]
    means = [np.mean([row[key] for row in each]) for key in KEYS]
    means += [np.mean([row[key] for row in scores]) for key in ("foreign", "missing", "copied")]
    trace = np.corrcoef(made.mean(axis=0).reshape(-1), sample.reshape(-1))[0, 1]
    rows = [
        ["training image", *(own[key] for key in KEYS), "", "", "", ""],
        [f"mean of {COUNT}", *means, trace],
    ]
    print_table("Realisations", ("", *KEYS, "foreign", "missing", "copied", "trace"), rows)


if __name__ == "__main__":
    main()
