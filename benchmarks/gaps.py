"""How well `--fill` predicts cells that were cut out of data, beside plain interpolation."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib import cbook
from numpy.typing import NDArray
from scipy import ndimage, sparse
from scipy.sparse.linalg import spsolve

import texsyn
from benchmarks.common import data_file, print_table, run_parts
from texsyn.data.nearest import filled

COUNT = 9  # so that the truth should lie between the least and the greatest value 80% of the time
SIDE = 160


def noise(shape: tuple[int, ...], scale: float, seed: int) -> NDArray:
    field = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), scale)
    return field / field.std()


def gap_kinds(shape: tuple[int, ...]) -> dict[str, NDArray]:
    cells, side = np.indices(shape), min(shape)
    from_middle = np.sqrt(sum((at - n / 2) ** 2 for at, n in zip(cells, shape, strict=True)))
    cover = noise(shape, side / 24, seed=11)
    return {
        "disc": from_middle < side / 5,
        "clouds": cover > np.quantile(cover, 0.75),
        "stripes": (cells[-2] + cells[-1] / 8) % 20 < 5,
        "edge": cells[-1] < side / 8,
    }


def shared(name: str, fallback: str) -> tuple[str, NDArray]:
    path = data_file(name, fallback)
    return path.stem, texsyn.read_texture(path).pixels[..., 0]


def measurements() -> Iterator[tuple[str, NDArray]]:
    elevations = cbook.get_sample_data("jacksboro_fault_dem.npz")["elevation"]
    yield "Jacksboro", elevations[-SIDE:, :SIDE]
    for name in "Rock030", "Concrete012":
        stem, heights = shared(f"surfaces/{name}_height.jpg", "wall_height.png")
        yield stem, heights[::2, ::2][:SIDE, :SIDE]
    stem, river = shared("grids/Bengladesh_hole.tiff", "gravel.png")
    yield stem, river[:SIDE, -112:]
    shape = SIDE, SIDE
    yield "drawn hills", sum(scale * noise(shape, scale, seed=scale) for scale in (1, 3, 9, 27))
    yield "drawn band, hazy", noise(shape, 0.7, 1) + (noise(shape, 4, 2) > 0) + noise(shape, 30, 3)
    yield "drawn volume", noise((32, 32, 32), 1.5, 4) + np.arange(32)[:, None, None] / 4


def parcels(classes: int) -> NDArray:
    """Fields of random classes, of which each part of the map favours a few."""
    rng = np.random.default_rng(classes)
    seeds = rng.random((SIDE, SIDE)) < 0.006
    favour = [noise(seeds.shape, 25, n) + rng.normal(size=seeds.shape) / 2 for n in range(classes)]
    return filled(np.argmax(favour, axis=0) * 3, seeds)


def categories() -> Iterator[tuple[str, NDArray]]:
    yield "drawn fields, 8 classes", parcels(8)
    yield "drawn fields, 30 classes", parcels(30)
    yield shared("grids/Ellipsoids.gslib", "ellipses.png")
    stem, rock = shared("volumes/berea.tif", "lenses.tiff")
    yield stem, rock[:48, :48, :48]


def interpolated(values: NDArray, gaps: NDArray, power: int) -> NDArray:
    """The harmonic (1) or biharmonic (2) surface through the known cells."""
    laplacian = sparse.csr_array((values.size, values.size))
    for axis, side in enumerate(values.shape):
        step = sparse.eye_array(side - 1, side, k=1) - sparse.eye_array(side - 1, side)
        before, after = (
            sparse.eye_array(math.prod(part))
            for part in (values.shape[:axis], values.shape[axis + 1 :])
        )
        laplacian += sparse.kron(sparse.kron(before, step.T @ step), after)
    matrix, free = sparse.linalg.matrix_power(laplacian, power).tocsr(), gaps.ravel()
    surface = np.where(gaps, 0.0, values).ravel()
    surface[free] = spsolve(matrix[free][:, free].tocsc(), -(matrix @ surface)[free])
    return surface.reshape(values.shape)


def fillings(truth: NDArray, gaps: NDArray, **options: object) -> NDArray:
    grid = np.where(gaps, np.nan, truth)
    return texsyn.multiscale(grid, fill=grid, count=COUNT, seed=1, threads=1, **options)


def rms(values: NDArray, where: NDArray) -> float:
    return float(np.sqrt(np.mean(values[..., where] ** 2)))


def measurement_rows() -> Iterator[Sequence[object]]:
    for name, values in measurements():
        truth = values.astype(float)
        for kind, gaps in gap_kinds(truth.shape).items():
            made = fillings(truth, gaps)
            harmonic, biharmonic = (interpolated(truth, gaps, power) for power in (1, 2))
            patches = fillings(truth, gaps, method="coherent", blend=False)
            errors = [
                rms(guess - truth, gaps) / rms(harmonic - truth, gaps)
                for guess in (biharmonic, patches, made, made.mean(axis=0))
            ]
            rim = ndimage.binary_dilation(gaps) & ndimage.binary_dilation(~gaps)
            creases = np.array([ndimage.laplace(one) for one in made])
            ratios = [
                rms(creases, at) / rms(ndimage.laplace(truth), at) for at in (gaps & ~rim, rim)
            ]
            covered = np.mean((made.min(axis=0) <= truth) & (truth <= made.max(axis=0)), where=gaps)
            yield name, kind, *(f"{figure:.2f}" for figure in (*errors, *ratios, covered))


def category_rows() -> Iterator[Sequence[object]]:
    for name, truth in categories():
        for kind, gaps in gap_kinds(truth.shape).items():
            patches = fillings(truth, gaps, method="coherent")
            guesses = filled(truth, ~gaps), patches, fillings(truth, gaps)
            yield name, kind, *(f"{np.mean((one == truth)[..., gaps]):.2f}" for one in guesses)


def surfaces() -> None:
    errors = "biharmonic", "patches", "`--fill`", "its mean"
    header = "data", "gaps", *errors, "roughness", "rim", "covered"
    print_table("Error over that of harmonic interpolation", header, measurement_rows())


def classes() -> None:
    header = "data", "gaps", "nearest cell", "patches", "`--fill`"
    print_table("The share of the gaps that is right", header, category_rows())


if __name__ == "__main__":
    run_parts(surfaces, classes)
