"""Volumes from a training volume, beside MPSlib and beside another part of the true volume.

`python -m benchmarks.volumes [PART ...]` runs the parts that are named, or all but the slow `peers`
and `largest`. The parts `speed`, `growth` and `largest` are timed.
"""

import itertools
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import ndimage
from scipy.spatial.distance import jensenshannon

import texsyn
from benchmarks.common import TEXSYN, data_file, print_table, run, run_parts
from benchmarks.peers import has_mpslib, kept_mpslib, mpslib

METHODS = ("direct", "coherent")
# Each file, the size that is made, and the label whose connectivity is scored.
VOLUMES = {
    "maules_creek.SGEMS": ((32, 48, 48), 1),
    "fluvsim.SGEMS": ((24, 40, 40), 1),
    "berea.tif": ((32, 32, 32), 1),
    "electrode.tiff": ((32, 32, 32), 0),
}
KEYS = ("shares", "variogram", "connected", "patterns", "copied")
REALISATIONS = 24
LAGS, WINDOW, COPY = 12, 32, 12


def halves(name: str) -> list[NDArray]:
    """The lower and the upper planes, as labels from 0."""
    values = texsyn.read_texture(data_file(f"volumes/{name}", "lenses.tiff")).values
    labels = np.unique(values, return_inverse=True)[1].reshape(values.shape).astype(np.uint8)
    return np.split(labels, 2)


def _variograms(volume: NDArray) -> NDArray:
    turned = [np.moveaxis(volume, axis, 0) for axis in range(3)]
    return np.array([[np.mean(v[lag:] != v[:-lag]) for lag in range(1, LAGS + 1)] for v in turned])


def _connectivity(mask: NDArray, window: NDArray) -> float:
    """The chance that two cells of the mask are joined within a window."""
    ends = np.array(mask.shape) - window
    starts = (
        np.linspace(0, e, 1 + 4 * e // w).astype(int) for e, w in zip(ends, window, strict=True)
    )
    windows = sliding_window_view(mask, window.tolist())
    labelled = (ndimage.label(windows[at])[0] for at in itertools.product(*starts))
    sizes = [np.bincount(one.ravel())[1:] for one in labelled]
    return sum((s**2).sum() for s in sizes) / max(1, sum(s.sum() ** 2 for s in sizes))


def _cubes(volume: NDArray, side: int) -> NDArray:
    """A hash of each cube of cells."""
    hashes, rng = volume.astype(np.uint64), np.random.default_rng(0)
    for axis in range(3):
        factors = rng.integers(2**64, size=side, dtype=np.uint64)
        hashes = sliding_window_view(hashes, side, axis) @ factors
    return hashes.ravel()


def _histograms(first: NDArray, second: NDArray) -> list[NDArray]:
    kinds, index = np.unique(np.append(first, second), return_inverse=True)
    return [np.bincount(p, minlength=len(kinds)) / len(p) for p in np.split(index, [first.size])]


def copied_share(sample: NDArray, volumes: Sequence[NDArray]) -> float:
    """The mean share of cubes that stand in the sample, without those of one value."""
    own, shares = np.unique(_cubes(sample, COPY)), []
    plain = [_cubes(np.full((COPY,) * 3, code), COPY)[0] for code in np.unique(sample)]
    for made in volumes:
        varied = (cubes := _cubes(made, COPY))[~np.isin(cubes, plain)]
        found = own[np.searchsorted(own, varied) % len(own)] == varied
        shares.append(found.sum() / max(found.size, 1))
    return float(np.mean(shares))


def scores(sample: NDArray, volumes: Sequence[NDArray], label: int) -> list[float]:
    """The mean of each score that docs/benchmarks/ensembles.md defines, in the order of KEYS."""
    window = np.minimum(WINDOW, np.minimum(sample.shape, volumes[0].shape))
    wanted, joined = _variograms(sample), _connectivity(sample == label, window)
    small, rows = _cubes(sample, 2), []
    for made in volumes:
        rows.append(
            [
                abs(np.subtract(*_histograms(sample, made))).max(),
                np.mean(abs(_variograms(made) - wanted) / np.maximum(wanted, 0.01)),
                abs(_connectivity(made == label, window) - joined),
                jensenshannon(*_histograms(small, _cubes(made, 2)), base=2),
            ]
        )
    return [*np.mean(rows, axis=0).tolist(), copied_share(sample, volumes)]


def true_parts(rest: NDArray, shape: tuple[int, ...]) -> list[NDArray]:
    """The corners of the half that the methods do not see."""
    windows = sliding_window_view(rest, np.minimum(shape, rest.shape).tolist())
    return [windows[corner] for corner in itertools.product((0, -1), repeat=3)]


def quality_rows() -> Iterator[Sequence[object]]:
    for name, (shape, label) in VOLUMES.items():
        sample, rest = halves(name)
        yield name, "the true volume", *scores(sample, true_parts(rest, shape), label)
        for method in METHODS:
            made = texsyn.multiscale(sample, shape=shape, method=method, count=REALISATIONS, seed=1)
            yield name, method, *scores(sample, made, label)


def quality() -> None:
    print_table("Volumes", ("sample", "made by", *KEYS), quality_rows())


def peer_rows() -> Iterator[Sequence[object]]:
    for peer, (name, (shape, label)) in itertools.product(
        ("genesim", "snesim 3-D"), VOLUMES.items()
    ):
        sample = halves(name)[0]
        yield name, peer, *scores(sample, kept_mpslib(peer, sample, shape), label)


def peers() -> None:
    if has_mpslib():
        print_table("Volumes by MPSlib", ("sample", "made by", *KEYS), peer_rows())


def _command(folder: str, method: str, size: str) -> list[object]:
    np.save(sample := Path(folder, "sample.npy"), halves("maules_creek.SGEMS")[0])
    words = [*TEXSYN, "multiscale", sample, "--size", size, "--method", method, "--seed", 1]
    return [*words, "-o", Path(folder, "made.npy")]


def speed() -> None:
    sample, rows = halves("maules_creek.SGEMS")[0], []
    theirs = mpslib("snesim 3-D", sample, (32, 36, 40))[1] if has_mpslib() else np.nan
    with tempfile.TemporaryDirectory() as folder:
        for method in METHODS:
            ours = run(_command(folder, method, "40x36x32"), repeats=3).seconds
            rows.append([method, f"{ours:.2f}", f"{theirs / ours:.0f}"])
    header = "method", "s", "processes in snesim's time"
    print_table("One volume of 40x36x32", header, [["snesim", f"{theirs:.0f}", 1], *rows])


def growth_rows(sides: Sequence[int]) -> Iterator[Sequence[object]]:
    for method, side in itertools.product(METHODS, sides):
        with tempfile.TemporaryDirectory() as folder:
            cost = run(_command(folder, method, f"{side}x{side}x{side}"))
        each = f"{1e6 * cost.seconds / side**3:.2f}"
        yield method, side, f"{cost.seconds:.1f}", each, round(cost.mebibytes)


def growth(sides: Sequence[int] = (64, 128, 256)) -> None:
    header = "method", "side", "s", "microseconds a cell", "MiB"
    print_table("Larger volumes", header, growth_rows(sides))


def largest() -> None:
    growth([512])


if __name__ == "__main__":
    run_parts(quality, speed, growth, only_by_name=[peers, largest])
