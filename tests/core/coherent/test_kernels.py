import numpy as np
import pytest
from naive import coherent as naive
from scipy import ndimage

from texsyn.core.coherent import cuts, seams
from texsyn.core.coherent.clusters import grow_clusters
from texsyn.data.geometry import strides
from texsyn.methods.multiscale.coherent.level import Level
from texsyn.methods.multiscale.coherent.matching import PatchTarget
from texsyn.methods.multiscale.coherent.output_level import paint
from texsyn.methods.multiscale.coherent.window import build_window

LAYOUTS = pytest.mark.parametrize(
    ("shape", "cell", "radii", "channels", "thinning"),
    [
        ((1, 40, 48), (1, 1, 1), (0, 3, 3), 4, 0),
        ((1, 50, 80), (1, 2, 4), (0, 2, 2), 2, 0),
        ((16, 30, 32), (1, 2, 2), (1, 2, 2), 5, 0),
        ((1, 56, 80), (1, 4, 4), (0, 2, 2), 3, 1),
        ((1, 40, 60), (1, 2, 2), (0, 2, 2), 3, 1),
        ((1, 112, 144), (1, 8, 8), (0, 2, 2), 4, 2),
    ],
)


def level_of(sample, usable, cell, thinning=0):
    """Pixels that are a cell apart in a row lie together in a level's memory."""
    kept = np.s_[:, :: 2**thinning, :: 2**thinning]
    count = usable[kept].size
    order = np.argsort(np.arange(count) % (cell[2] >> thinning), stable=True)
    pool = np.append(sample[kept].reshape(count, -1)[order], np.zeros(16, np.uint8))
    zones, steps = np.zeros(usable.size, np.uint8), cell * strides(usable.shape)
    channels = sample.shape[3]
    return Level(pool, usable[kept].flat[order], zones, cell, steps, channels, 1.0, 0, thinning)


def blocky(values, thinning):
    """What a thinned level shows of them: in each square, its first pixel."""
    side = 2**thinning
    return values[:, ::side, ::side].repeat(side, axis=1).repeat(side, axis=2)


@LAYOUTS
def test_misfits_of_places(shape, cell, radii, channels, thinning):
    rng, cell, size = np.random.default_rng(1), np.array(cell), 2 * np.array(radii) + 1
    sample = rng.integers(256, size=(*shape, channels), dtype=np.uint8)
    wanted = rng.integers(256, size=(3, *size, channels), dtype=np.uint8)
    weights = rng.integers(49, size=wanted.shape, dtype=np.uint8)
    weights[0, :, 1:] = weights[2] = 0
    corners = rng.integers(shape - (size - 1) * cell, size=(3, 5, 3))
    target = PatchTarget(level_of(sample, np.ones(shape, bool), cell, thinning), wanted, weights)
    sample = blocky(sample, thinning)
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


SIDES = {"out": cuts.OUTSIDE, "old": cuts.OLD, "new": cuts.NEW, "?": cuts.UNDECIDED}


def ring_of_seeds(shape):
    """An old border and a new middle."""
    seeds = np.full(shape, "old")
    seeds[tuple(slice(1, -1) if side > 1 else slice(None) for side in shape)] = "?"
    seeds[tuple(side // 2 for side in shape)] = "new"
    return seeds


def cut(new, old, seeds, usable, least_error, visibility):
    count, steps = seeds.size, strides(seeds.shape)[np.array(seeds.shape) > 1]
    room = (np.int32, count), (np.uint8, (3, count)), (np.int32, (2, 6 * count))
    scratch = cuts.CutScratch(
        *(np.empty(n, t) for t, n in room), np.empty((2, cuts.RANKS), np.int32)
    )
    sides, costs = np.empty((1, 1, count), np.uint8), np.empty((1, 1), np.int64)
    cuts.cut_patches(
        np.concatenate([new, old]).reshape(2 * count, -1),
        np.append(usable, np.ones(count, bool)),
        np.zeros((1, 1), np.int64),
        np.arange(count),
        np.arange(count, 2 * count, dtype=np.int32)[None],
        np.array([[SIDES[side] for side in seeds.flat]], np.uint8),
        np.r_[steps, -steps],
        least_error,
        new.shape[3] - 1,
        visibility,
        scratch,
        sides,
        costs,
    )
    return np.array(list(SIDES))[sides.reshape(seeds.shape)], costs[0, 0]


@pytest.mark.parametrize("shape", [(1, 11, 9), (5, 7, 6), (1, 3, 12)])
def test_a_cut_is_the_watershed_of_its_seeds(shape):
    for seed in range(6):
        rng = np.random.default_rng(seed)
        new, old = rng.integers(256, size=(2, *shape, 2), dtype=np.uint8)
        old = np.where(rng.random((*shape, 1)) < 0.4, new, old)
        seeds, usable = ring_of_seeds(shape), rng.random(shape) < 0.95
        seeds[..., -2:], seeds[:, -1] = "new", "out"
        visibility = rng.integers(1, 9, 256, np.uint8)
        sides, total = cut(new, old, seeds, usable, 50, visibility)

        is_compared = np.isin(seeds, ["old", "?"])
        old = np.where(is_compared[..., None], old, new)
        cost = naive.step_costs(new, old, is_compared, 50, visibility)
        expected = naive.watershed(np.where((seeds == "?") & ~usable, "old", seeds), cost)
        np.testing.assert_array_equal(sides, expected)
        steps = [
            (tuple(cell), other)
            for cell in np.argwhere(expected == "new")
            for other in naive.beside(cell, shape)
            if expected[other] == "old" and "?" in (seeds[*cell], seeds[other])
        ]
        assert total == sum(cost(*step) for step in steps) > 0


def test_a_cut_takes_any_way_round_rather_than_cross_an_object():
    new, old = np.zeros((2, 1, 21, 21, 1), np.uint8)
    # A faint object reaches from the middle nearly to the border, and winds along that.
    new[0, 10, 10:18] = new[0, 3:11, 17] = new[0, 3, 3:18] = 9
    old[0, 6, 0:14] = 9
    seeds = ring_of_seeds((1, 21, 21))
    sides, cost = cut(new, old, seeds, np.ones(21**2, bool), 0, np.ones(256, np.uint8))
    assert (sides[new[..., 0] > 0] == "new").all()
    assert (sides[old[..., 0] > 0] == "old").all()
    assert cost == 0


def test_clusters_are_the_connected_parts_of_the_pixels_taken_so_far():
    inner = np.flatnonzero(np.pad(np.ones((14, 17), bool), 1))
    order = np.random.default_rng(1).permutation(inner)[:110]
    neighbours = np.array([-20, -19, -18, -1, 1, 18, 19, 20])
    (parents, sizes), largest = np.zeros((2, 16 * 19), np.int32), np.zeros(110, np.int32)
    grow_clusters(order, neighbours, parents, sizes, largest)
    for count in range(1, 111):
        taken = np.isin(np.arange(16 * 19), order[:count]).reshape(16, 19)
        labels = ndimage.label(taken, np.ones((3, 3)))[0].ravel()
        assert largest[count - 1] == np.bincount(labels)[1:].max()
    np.testing.assert_array_equal(sizes, np.bincount(labels)[labels] * (labels > 0))


class Seamed:
    """A small output of three patches with some stray cells, as coordinates and for the kernels."""

    def __init__(self, shape, cell, radii, channels, thinning, has_data):
        rng = np.random.default_rng(2)
        self.cell, self.radii = cell, radii = np.array(cell), np.array(radii)
        self.sample = rng.integers(256, size=(*shape, channels), dtype=np.uint8)
        margin, self.usable = radii * cell, np.zeros(shape, bool)
        self.usable[tuple(slice(m, n - m) for m, n in zip(margin, shape, strict=True))] = True
        self.usable &= rng.random(shape) < 0.95
        self.sample, self.usable = blocky(self.sample, thinning), blocky(self.usable, thinning)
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
        self.level = level = level_of(self.sample, self.usable, cell, thinning)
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
def test_marking_seams(shape, cell, radii, channels, thinning):
    job = Seamed(shape, cell, radii, channels, thinning, has_data=False)
    first, marks = job.marked(job.window.neighbours)
    expected = [job.is_on_seam(job.sources, at) for at in np.argwhere(job.is_inner)]
    assert marks[np.flatnonzero(job.is_inner) - first].tolist() == expected
    assert 0 < sum(expected) < len(expected)


@LAYOUTS
@pytest.mark.parametrize("has_data", [False, True])
def test_blending(shape, cell, radii, channels, thinning, has_data):
    job = Seamed(shape, cell, radii, channels, thinning, has_data)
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
def test_choosing_sources(shape, cell, radii, channels, thinning, has_data, is_backward):
    job, rng = Seamed(shape, cell, radii, channels, thinning, has_data), np.random.default_rng(3)
    jumps = np.stack([rng.integers(-900, 900, 32), rng.integers(-2, 3, 32)])
    blocks = rng.integers(50, size=job.usable.size, dtype=np.uint16)
    prices = rng.integers(200, 330, 50, np.int16)
    enough = int(job.window.taps.sum()) * 16 * 256 * (0 if has_data else 4000)
    search = seams.SeamSearch(
        jumps, 9, 9, 2, 13, blocks, thinning, prices, enough, True, 77, is_backward
    )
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
