import numpy as np
import pytest
from naive import coherent as naive

from texsyn.core.coherent import seams
from texsyn.core.coherent.patches import cut_overlaps
from texsyn.data.geometry import strides
from texsyn.methods.multiscale.coherent.output_level import paint
from texsyn.methods.multiscale.coherent.overlaps import PatchTarget
from texsyn.methods.multiscale.coherent.stack import Level
from texsyn.methods.multiscale.coherent.window import build_window

LAYOUTS = pytest.mark.parametrize(
    ("shape", "cell", "radii", "channels"),
    [
        ((1, 40, 48), (1, 1, 1), (0, 3, 3), 4),
        ((1, 50, 80), (1, 2, 4), (0, 2, 2), 2),
        ((16, 30, 32), (1, 2, 2), (1, 2, 2), 5),
    ],
)


def level_of(sample, usable, cell):
    """Pixels that are a cell apart in a row lie together in a level's memory."""
    order = np.argsort(np.arange(usable.size) % cell[2], stable=True)
    pool = np.append(sample.reshape(usable.size, -1)[order], np.zeros(16, np.uint8))
    zones, steps, none = np.zeros(usable.size, np.uint8), cell * strides(usable.shape), np.zeros(0)
    return Level(pool, usable.flat[order], zones, cell, steps, sample.shape[3], none, none, 0)


@LAYOUTS
def test_misfits_of_places(shape, cell, radii, channels):
    rng, cell, size = np.random.default_rng(1), np.array(cell), 2 * np.array(radii) + 1
    sample = rng.integers(256, size=(*shape, channels), dtype=np.uint8)
    wanted = rng.integers(256, size=(3, *size, channels), dtype=np.uint8)
    weights = rng.integers(49, size=wanted.shape, dtype=np.uint8)
    weights[0, :, 1:] = weights[2] = 0
    corners = rng.integers(shape - (size - 1) * cell, size=(3, 5, 3))
    target = PatchTarget(level_of(sample, np.ones(shape, bool), cell), wanted, weights)
    expected = [
        [naive.misfit(sample, corner, cell, wanted[p], weights[p]) for corner in corners[p]]
        for p in range(3)
    ]
    np.testing.assert_array_equal(target.distances(corners @ strides(shape)), expected)


def test_the_largest_misfit_of_a_large_patch_does_not_overflow():
    sample, cell = np.full((1, 200, 200, 4), 255, np.uint8), np.ones(3, int)
    wanted = np.zeros((1, 1, 150, 150, 4), np.uint8)
    target = PatchTarget(level_of(sample, np.ones((1, 200, 200), bool), cell), wanted, wanted + 48)
    assert target.distances(np.zeros((1, 1), int)) == wanted.size * 48 * 255**2


def cut(new, old, is_real, masking):
    offsets, count = np.arange(is_real.size).reshape(is_real.shape), is_real.size
    cuts, costs = np.empty((1, 1, *is_real.shape[:2]), np.int16), np.empty((1, 1), np.int64)
    sums = np.empty((is_real.shape[1] + 1, is_real.shape[2] + 1), np.int64)
    pool, usable, places = new.reshape(count, -1), np.ones(count, bool), np.zeros((1, 1), np.int64)
    cut_overlaps(
        pool, usable, places, offsets, old[None], is_real[None], 4096, 1, masking, sums, cuts, costs
    )
    return cuts[0, 0], costs[0, 0]


@pytest.mark.parametrize("masking", [0.0, 2.0**-20])
@pytest.mark.parametrize("shape", [(1, 9, 8), (3, 7, 6), (1, 1, 4), (2, 5, 2)])
def test_each_layer_is_cut_along_its_cheapest_path(shape, masking):
    for seed in range(6):
        rng = np.random.default_rng(seed)
        new, old = rng.integers(256, size=(2, *shape, 2), dtype=np.uint8)
        old = np.where(rng.random((*shape, 1)) < 0.6, new, old)
        is_real = rng.random(shape) < 0.9
        cuts, cost = cut(new, old, is_real, masking)
        stops = naive.stop_costs(new, old, is_real, 4096, 1, masking)
        stops[1:][np.abs(np.arange(shape[2] - 1) - cuts[:-1, :, None]) > 1] = np.inf
        least = [naive.cheapest_cut(layer) for layer in stops]
        assert [naive.cheapest_cut(*pair) for pair in zip(stops, cuts, strict=True)] == least
        assert cost == sum(least)


def test_a_cut_runs_sideways_along_a_joint():
    new, old = np.zeros((1, 9, 14, 2), np.uint8), np.full((1, 9, 14, 2), 200, np.uint8)
    old[0, :5, 11:13] = old[0, 4, 1:13] = old[0, 4:, 1:3] = 0
    cuts, cost = cut(new, old, np.ones((1, 9, 14), bool), 0.0)
    assert cuts.tolist() == [[11] * 4 + [2] + [1] * 4]
    assert cost < 30


class Seamed:
    """A small output of three patches with some stray cells, as coordinates and for the kernels."""

    def __init__(self, shape, cell, radii, channels, has_data):
        rng = np.random.default_rng(2)
        self.cell, self.radii = cell, radii = np.array(cell), np.array(radii)
        self.sample = rng.integers(256, size=(*shape, channels), dtype=np.uint8)
        margin, self.usable = radii * cell, np.zeros(shape, bool)
        self.usable[tuple(slice(m, n - m) for m, n in zip(margin, shape, strict=True))] = True
        self.usable &= rng.random(shape) < 0.95
        size = np.array([3 if radii[0] else 1, 5, 6]) + 2 * radii
        at = np.moveaxis(np.indices(size), 0, -1)
        pieces = (at[..., 2] > size[2] // 2) + 2 * (rng.random(size) < 0.04)
        starts = margin + rng.integers(shape - (size - 1) * cell - 2 * margin, size=(4, 3))
        self.sources = starts[pieces] + at * cell
        self.is_inner = ((at >= radii) & (at < size - radii)).all(axis=3)
        self.image = self.sample[*np.moveaxis(self.sources, 3, 0)]
        self.factors = np.ones(self.image.shape, np.uint8)
        if has_data:
            self.factors[:] = rng.choice([0, 1, 1, 1, 8, 48], self.image.shape)
            self.image[self.factors > 1] //= 2
        self.level = level = level_of(self.sample, self.usable, cell)
        self.output = seams.OutputArrays(
            (self.sources @ strides(shape)).astype(np.int32).reshape(-1),
            self.is_inner.reshape(-1) * np.uint8(seams.ON_SEAM),
            np.append(self.image, np.zeros(16, np.uint8)),
            np.append(self.factors, np.zeros(16, np.uint8)) if has_data else np.zeros(0, np.uint8),
        )
        self.window = build_window(radii, strides(size), level)

    def marked(self, others):
        """The first inner cell, and the seams' marks from there to the last."""
        first, last = np.flatnonzero(self.is_inner)[[0, -1]]
        marks = np.zeros(last + 1 - first, bool)
        seams.mark_seams(self.output.sites, others, first, marks)
        return first, marks

    def is_on_seam(self, sources, at):
        steps = naive.directions(self.radii)
        return any((sources[*(at + s)] - s * self.cell != sources[*at]).any() for s in steps)

    def painted(self):
        return self.output.image[:-16].reshape(self.image.shape)


@LAYOUTS
def test_marking_seams(shape, cell, radii, channels):
    job = Seamed(shape, cell, radii, channels, has_data=False)
    first, marks = job.marked(job.window.neighbours)
    expected = [job.is_on_seam(job.sources, at) for at in np.argwhere(job.is_inner)]
    assert marks[np.flatnonzero(job.is_inner) - first].tolist() == expected
    assert 0 < sum(expected) < len(expected)


@LAYOUTS
@pytest.mark.parametrize("has_data", [False, True])
def test_blending(shape, cell, radii, channels, has_data):
    job = Seamed(shape, cell, radii, channels, has_data)
    first, marks = job.marked(job.window.probes)
    cells = np.intersect1d(first + np.flatnonzero(marks), np.flatnonzero(job.is_inner))
    paint(job.level, job.output, cells, job.window.probes)
    expected = job.image.astype(float)
    for at in np.argwhere(job.is_inner):
        mean = naive.blend(job.sample, job.sources, at, job.cell, job.radii)
        expected[*at] = np.where(job.factors[*at] == 1, mean, job.image[*at])
    np.testing.assert_allclose(job.painted(), expected, atol=0.501)
    assert (job.painted() != job.image).any()


@LAYOUTS
@pytest.mark.parametrize(("has_data", "is_backward"), [(False, True), (True, False)])
def test_choosing_sources(shape, cell, radii, channels, has_data, is_backward):
    job, rng = Seamed(shape, cell, radii, channels, has_data), np.random.default_rng(3)
    jumps = np.stack([rng.integers(-900, 900, 32), rng.integers(-2, 3, 32)])
    bias = rng.integers(-60, 60, (2, 256))
    search = seams.SeamSearch(jumps, 9, 9, 2, 13, bias, True, 77, is_backward)
    arrays, band = (job.level.arrays, job.output, job.window), job.marked(job.window.neighbours)
    scratch = np.empty((2, len(job.window.taps)), np.int16), np.empty((2, 11), np.int64)
    seams.improve_sources(*arrays, search, *band, *scratch)

    sources, image = job.sources.copy(), job.image.copy()
    for at in np.argwhere(job.is_inner)[:: -1 if is_backward else 1]:
        if job.is_on_seam(sources, at):
            number = int(at @ strides(job.is_inner.shape))
            sources[*at] = naive.best_source(
                job.sample,
                job.usable,
                sources,
                image,
                job.factors,
                at,
                job.cell,
                job.radii,
                search,
                number,
            )
            image[*at] = np.where(job.factors[*at] == 1, job.sample[*sources[*at]], image[*at])
    assert (sources != job.sources).any()
    np.testing.assert_array_equal(job.output.sites, (sources @ strides(shape)).reshape(-1))
    np.testing.assert_array_equal(job.painted(), image)
