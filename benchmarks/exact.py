"""The exact resamplers: their pictures, and their speed beside NumPy's and G'MIC's."""

import logging
import tempfile
from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from PIL import Image
from scipy import ndimage
from threadpoolctl import threadpool_limits

from benchmarks.common import TEXSYN, data_file, print_table, run, run_parts, seconds
from benchmarks.fidelity import contrast, detail_ratio
from benchmarks.peers import gmic_command
from texsyn import gibbs_boot, mmm, multiscale, simulate_markov
from texsyn.files.reading import read_texture

SIDE, RADIUS = 128, 3
BASELINE_DRAWS = 2000
COMMANDS = {
    "mmm": mmm,
    "gibbs-boot": gibbs_boot,
    "multiscale --method paget": partial(multiscale, method="paget"),
}
SURFACES = ("Bark014", "Bricks032", "Grass004_height", "PavingStones069", "Planks003", "Rock053")
SURFACES += ("Wood043", "Concrete012_height", "Rock030_height")
"""The laws' constants were chosen on other pictures."""
CROP = 100


def numpy_rate(sample: NDArray, bandwidth: float) -> float:
    """A matrix-vector product, exp, cumsum and searchsorted for each draw, on one thread."""
    window = 2 * RADIUS + 1
    scaled = ((sample - sample.mean()) / sample.std()).astype(np.float32)
    patches = sliding_window_view(scaled, (window, window)).reshape(-1, window**2)
    matrix = np.ascontiguousarray(np.delete(patches, window**2 // 2, axis=1))
    norms = (matrix**2).sum(axis=1)
    random = np.random.default_rng(0)
    queries = random.choice(matrix, BASELINE_DRAWS)
    rate = np.float32(0.5 / bandwidth**2)

    def draw() -> None:
        for query, chance in zip(queries, random.random(len(queries), np.float32), strict=True):
            distances = norms - 2 * (matrix @ query)
            running = np.exp((distances.min() - distances) * rate).cumsum()
            np.searchsorted(running, chance * running[-1])

    with threadpool_limits(1):
        return BASELINE_DRAWS / seconds(draw)


def our_rate(sample: NDArray, bandwidth: float, scan: str, threads: int) -> float:
    """Of whole sweeps, with their scheduling: a long chain's time less a short one's."""
    chain = partial(gibbs_boot, sample, radius=RADIUS, bandwidth=bandwidth, scan=scan, seed=1)
    extra = 12 if bandwidth >= 1 and len(np.unique(sample)) > 2 else 60
    short = seconds(partial(chain, sweeps=1, threads=threads), repeats=1)
    long = seconds(partial(chain, sweeps=1 + extra, threads=threads), repeats=1)
    return extra * sample.size / (long - short)


def speed_rows() -> Iterator[list[object]]:
    gravel = read_texture(str(data_file("textures/gravel.png", "gravel.png")))
    channels = read_texture(str(data_file("grids/strebelle.png", "channels.png")))
    grey = gravel.pixels[:SIDE, :SIDE, 0]
    samples = {
        "grey gravel": grey,
        "binary channels": channels.pixels[:SIDE, :SIDE, 0],
        "binary gravel": grey > np.median(grey),
    }
    for (name, sample), bandwidth in product(samples.items(), (0.2, 1.0)):
        gibbs_boot(sample, shape=(4, 4), bandwidth=bandwidth, seed=1)  # loads the kernels
        baseline = numpy_rate(sample, bandwidth)
        runs = ("random", 1), ("random", 2), ("raster", 2)
        ratios = [our_rate(sample, bandwidth, *run) / baseline for run in runs]
        yield [name, f"{bandwidth:g}", f"{baseline:,.0f}", *(f"{ratio:.1f}x" for ratio in ratios)]


def draws() -> None:
    print_table(
        f"Exact draws from a {SIDE}x{SIDE} sample at radius {RADIUS}, as a ratio to NumPy's",
        ["sample", "bandwidth", "NumPy draws/s", "one thread", "two threads", "two, raster scan"],
        speed_rows(),
    )


def surface(name: str, shrinking: int) -> NDArray:
    return np.array(Image.open(data_file(f"surfaces/{name}.jpg", "photo.jpg")).reduce(shrinking))


def crops() -> list[NDArray]:
    """The middle of each surface at a half, a quarter and an eighth of its size."""
    images = [surface(name, shrinking) for name in SURFACES for shrinking in (2, 4, 8)]
    corners = [np.maximum(np.subtract(image.shape[:2], CROP) // 2, 0) for image in images]
    pairs = zip(images, corners, strict=True)
    return [image[top : top + CROP, left : left + CROP] for image, (top, left) in pairs]


def largest_piece(sample: NDArray, output: NDArray) -> float:
    """The share of the output that equals the sample, at the offset of most of its 3x3 windows."""
    sample, output = np.atleast_3d(sample, output)
    theirs, ours = (sliding_window_view(image, (3, 3), axis=(0, 1)) for image in (sample, output))
    where = {theirs[at].tobytes(): at for at in np.ndindex(theirs.shape[:2])}
    found = ((at, where.get(ours[at].tobytes())) for at in np.ndindex(ours.shape[:2]))
    votes = Counter(tuple(np.subtract(at, source)) for at, source in found if source)
    if not votes:
        return 0.0
    moved = np.roll(sample, votes.most_common(1)[0][0], axis=(0, 1))
    return float(ndimage.binary_opening((moved == output).all(axis=2), np.ones((3, 3))).mean())


def picture_rows() -> Iterator[list[object]]:
    samples = crops()
    channel = read_texture(str(data_file("grids/channel.png", "channels.png"))).values
    for name, command in COMMANDS.items():
        pairs = [(one, command(one, shape=one.shape[:2], seed=1)) for one in samples]
        cells = []
        for score, limit in (contrast, 0.12), (detail_ratio, 0.15):
            ratios = np.array([score(*pair) for pair in pairs])
            cells.append(f"{np.median(ratios):.2f} ({np.sum(abs(ratios - 1) <= limit)})")
        pieces = np.array([largest_piece(*pair) for pair in pairs])
        cells.append(f"{np.median(pieces):.2f} ({np.sum(pieces < 0.25)})")
        made = (command(channel, shape=channel.shape, seed=seed) for seed in range(20))
        objects = np.array([ndimage.label(one == channel.min())[1] for one in made])
        yield [f"`{name}`", *cells, f"{np.median(objects):g} ({np.sum(objects <= 10)})"]


def pictures() -> None:
    print_table(
        f"The defaults on {3 * len(SURFACES)} crops: the median (and how many are within bounds)",
        ["command", "contrast", "detail", "largest piece", "objects on Channel, of 20 seeds"],
        picture_rows(),
    )


def photograph_rows(folder: Path) -> Iterator[list[object]]:
    sample, output = folder / "sample.png", folder / "output.png"
    mmm(surface("Rock053", 8), shape=(8, 8), seed=1)  # compiles the kernels
    for name in ("PavingStones069", "Planks003", "Rock053"):
        Image.fromarray(surface(name, 2)).save(sample)
        gmic = gmic_command(sample, 1024, output)
        peer = run(gmic, repeats=3).seconds if gmic else np.nan
        cells = []
        for command in COMMANDS:
            cost = run(
                [*TEXSYN, *command.split(), sample, "-o", output, "--size", 512, "--seed", 1]
            )
            cells.append(
                f"{cost.seconds:.0f} s, {cost.seconds / peer:.0f}x, {cost.mebibytes:.0f} MiB"
            )
        yield [name, f"{peer:.1f} s", *cells]


def photographs() -> None:
    with tempfile.TemporaryDirectory() as folder:
        print_table(
            "A 512x512 colour photograph, beside G'MIC's 1024x1024 output",
            ["photograph", "G'MIC", *(f"`{command}`" for command in COMMANDS)],
            photograph_rows(Path(folder)),
        )


def bootstrap_rows(field: Path) -> Iterator[list[object]]:
    for correlation in (0.6, 0.7, 0.8):
        both = {"vertical": correlation, "horizontal": correlation}
        np.save(field, simulate_markov(shape=(48, 48), seed=1, **both))
        times = [
            run(
                [*TEXSYN, "gibbs-boot", field, "-n", 60, "--seed", 1, "-q", *words]
            ).processor_seconds
            for words in ([], ["--bandwidth", "cv"], ["--adjust", "linear"])
        ]
        yield [f"{correlation:g}", *(f"{time:.1f} s ({time / times[1]:.2f})" for time in times)]


def bootstraps() -> None:
    with tempfile.TemporaryDirectory() as folder:
        print_table(
            "Processor time of gibbs-boot -n 60 on a 48x48 field (and its ratio to the paper's)",
            ["correlation", "the defaults", "the paper's chain", "`--adjust linear`"],
            bootstrap_rows(Path(folder) / "field.npy"),
        )


if __name__ == "__main__":
    logging.disable()
    run_parts(pictures, draws, photographs, bootstraps)
