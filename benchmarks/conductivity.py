"""The time and memory of `stats --conductivity`, beside conjugate gradients with Jacobi's scaling.

Each is a whole process that solves along all three axes of a volume.
"""

import contextlib
import json
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, sparse
from scipy.sparse import linalg

import texsyn
from benchmarks.common import print_table, run, run_parts
from texsyn.measure.darcy import flow_network, spanning_cells

SIDE = 100
# Cells of a cubic lattice that are open at random begin to join its faces at this share.
_PERCOLATION = 0.3116
# The baseline stops at a usual residual, or else gives up after some minutes.
_JACOBI_TOLERANCE, _JACOBI_STEPS = 1e-8, 3000


def lenses(share: float) -> NDArray[np.bool_]:
    noise = np.random.default_rng(0).normal(size=(SIDE,) * 3)
    field = ndimage.gaussian_filter(noise, (1, 3, 6))
    return field > np.quantile(field, 1 - share)


def scattered(share: float) -> NDArray[np.bool_]:
    return np.random.default_rng(0).random((SIDE,) * 3) < share


def by_texsyn(codes: NDArray, background: float) -> list[float]:
    found = texsyn.stats(codes, conductivity={0: background, 1: 1})
    return [found["k_x"], found["k_y"], found["k_z"]]


def by_jacobi(codes: NDArray, background: float) -> list[float]:
    """The same equations. The flow is read at the inlet, as is usual."""
    cells, found = np.where(codes, 1.0, background), []
    for axis in 2, 1, 0:
        network = flow_network(cells * spanning_cells(cells > 0, axis), axis, np.ones(3))
        matrix = network.matrix()
        inflows = network.differences.T @ (network.conductances * network.face_heads)
        scaling = sparse.diags_array(1 / matrix.diagonal())
        heads, _ = linalg.cg(
            matrix, inflows, rtol=_JACOBI_TOLERANCE, maxiter=_JACOBI_STEPS, M=scaling
        )
        found.append(float(inflows @ (1 - heads)) / SIDE)
    return found


def solve_saved(solver: str, background: float) -> None:
    """What each timed process does, in the folder that holds its volume."""
    solve = by_texsyn if solver == "texsyn" else by_jacobi
    Path("found.json").write_text(json.dumps(solve(np.load("codes.npy"), background)))


def rows() -> Iterator[Sequence[object]]:
    root = str(Path(__file__).resolve().parent.parent)
    cases = [
        ("lenses, 30%", lenses(0.3), 1e-3),
        ("scattered, at percolation", scattered(_PERCOLATION), 1e-6),
        ("scattered, just above it", scattered(_PERCOLATION + 0.01), 0.0),
    ]
    for name, mask, background in cases:
        np.save("codes.npy", mask.astype(np.uint8))
        for solver in "texsyn", "Jacobi":
            call = f"import benchmarks.conductivity as c; c.solve_saved({solver!r}, {background})"
            cost = run([sys.executable, "-c", call], env={"PYTHONPATH": root})
            found = " / ".join(f"{k:.5g}" for k in json.loads(Path("found.json").read_text()))
            seconds, mebibytes = f"{cost.processor_seconds:.1f}", f"{cost.mebibytes:.0f}"
            yield name, f"{background:g}", solver, found, seconds, mebibytes


def volumes() -> None:
    header = ("cells of K 1", "other K", "solver", "k_x / k_y / k_z", "processor s", "MiB")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        title = f"Flow through {SIDE}x{SIDE}x{SIDE} cells; Jacobi gives up at step {_JACOBI_STEPS}"
        print_table(title, header, rows())


if __name__ == "__main__":
    run_parts(volumes)
