"""The resamplers as bootstraps, on spin fields whose truth can be simulated."""

import logging
from collections.abc import Callable, Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from benchmarks.common import print_table
from texsyn import gibbs_boot, mmm, simulate_spin
from texsyn.resample.exact.moments import LAGS, moments

SIDE, FIELDS, SAMPLES, REPLICATES, BLOCK = 48, 1000, 8, 40, 8
COUPLINGS = (0.15, 0.25, 0.35)
FIGURE_4 = {
    "first": {"coupling": (0, 0, -1.2, 1.2)},
    "second": {"coupling": (-1.5, 1.5, 1.5, -1.5), "field": 1},
}


def windows(coupling: float, count: int) -> NDArray:
    """Windows of larger fields, so that their edges are as those of real data."""
    fields = simulate_spin(shape=(SIDE + 16,) * 2, coupling=coupling, seed=1, count=count)
    return fields[:, :SIDE, :SIDE]


def block_bootstrap(sample: NDArray, *, seed: int, count: int) -> NDArray:
    """Each replicate is as many overlapping blocks, drawn evenly, as would tile the sample."""
    blocks = sliding_window_view(sample, (BLOCK, BLOCK)).reshape(-1, BLOCK**2)
    return np.random.default_rng(seed).choice(blocks, (count, sample.size // BLOCK**2))


METHODS: dict[str, Callable[..., NDArray]] = {
    "gibbs-boot": gibbs_boot,
    "mmm --radius 1 --bandwidth cv": lambda x, **k: mmm(x, radius=1, bandwidth="cv", **k),
    f"{BLOCK}x{BLOCK} blocks": block_bootstrap,
}


def standard_error(replicates: NDArray) -> float:
    return float(replicates.mean(axis=(1, 2)).std(ddof=1))


def standard_errors() -> Iterator[list[object]]:
    for coupling in COUPLINGS:
        fields = windows(coupling, FIELDS)
        truth = standard_error(fields)
        cells = []
        for method in METHODS.values():
            ratios = [
                standard_error(method(sample, seed=seed, count=REPLICATES)) / truth
                for seed, sample in enumerate(fields[:SAMPLES])
            ]
            cells.append(f"{np.mean(ratios):.2f} ± {np.std(ratios, ddof=1):.2f}")
        yield [f"{coupling:g}", f"{coupling * 8 / 3:.2f}", f"{truth:.4f}", *cells]


def correlations(field: NDArray) -> NDArray:
    found = moments(field, np.ones(field.shape, bool))
    return np.array([found[lag] for lag in LAGS])


def settling() -> Iterator[list[object]]:
    """With one seed, a longer chain goes on from a shorter one."""
    sample = windows(COUPLINGS[-1], 1)[0]
    first = None
    for sweeps in (1, 5, 10, 20, 60):
        chains = gibbs_boot(sample, sweeps=sweeps, seed=1, count=REPLICATES)
        coarse = chains.reshape(-1, SIDE // BLOCK, BLOCK, SIDE // BLOCK, BLOCK).mean(axis=(2, 4))
        first = coarse if first is None else first
        memory = np.corrcoef(first.ravel(), coarse.ravel())[0, 1]
        lag_one = np.mean([correlations(chain) for chain in chains])
        yield [sweeps, f"{memory:.2f}", float(coarse.std()), float(lag_one)]


def figure_4() -> Iterator[list[object]]:
    for name, model in FIGURE_4.items():
        samples = simulate_spin(shape=(80, 80), boundary=0, seed=1, count=4, **model)
        for sweeps in (20, 100):
            pairs = [(x, gibbs_boot(x, radius=1, sweeps=sweeps, seed=1)) for x in samples]
            lag_one = max(np.abs(correlations(x) - correlations(y)).max() for x, y in pairs)
            spread = max(abs(x.std() - y.std()) for x, y in pairs)
            yield [name, sweeps, float(lag_one), float(spread)]


if __name__ == "__main__":
    logging.disable()
    print_table(
        f"Standard error of the mean of {SIDE}x{SIDE}, over the true one: mean ± sd of "
        f"{SAMPLES} samples, {REPLICATES} replicates each",
        ["coupling", "contraction", "true", *METHODS],
        standard_errors(),
    )
    print_table(
        f"How gibbs-boot settles at coupling {COUPLINGS[-1]}, over {REPLICATES} chains",
        ["sweeps", "block means' correlation with sweep 1", "their sd", "lag-one correlation"],
        settling(),
    )
    print_table(
        "The models of figure 4 at 80x80: the largest error in four samples",
        ["model", "sweeps", "lag-one correlations", "standard deviation"],
        figure_4(),
    )
