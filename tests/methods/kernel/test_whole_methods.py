"""Whole realisations, draw by draw, against plain versions of their algorithms."""

from functools import partial

import numpy as np
import pytest
from naive import resampling as naive

from texsyn import Ensemble, gibbs_boot, mmm, multiscale
from texsyn.methods.kernel import bandwidth as bandwidths
from texsyn.methods.kernel import scan

SAMPLE = np.random.default_rng(0).normal(size=(11, 12, 1))
ONCE = {"seed": 1, "threads": 1}


@pytest.fixture
def draws(monkeypatch):
    """The (flat site, source) of every draw. Its `first` is the sources before any."""

    class Draws(list):
        first = None

    made, redraw = Draws(), scan.redraw

    def one_by_one(table, index, law, state, scratch, sites, uniforms, xi):
        if made.first is None:
            made.first = state.sources.copy()
        for visit, site in enumerate(sites):
            span = slice(visit, visit + 1)
            redraw(table, index, law, state, scratch, sites[span], uniforms[span], xi)
            made.append((int(site), int(state.sources.flat[site])))

    monkeypatch.setattr(scan, "redraw", one_by_one)
    return made


def check(draws, made, follow, bandwidth):
    """The plain version must make the same picture, and must not believe a wider kernel."""
    witness = naive.Witness(draws)
    np.testing.assert_array_equal(made, follow(bandwidth, witness))
    assert witness.deviation() < 3.5
    witness = naive.Witness(draws)
    follow(2 * (bandwidth or 0.4), witness)
    assert witness.deviation() > 3.5


def start_of(sample, draws):
    pixels = sample.reshape(-1, sample.shape[2])[draws.first]
    return np.where(draws.first[..., None] < 0, np.nan, pixels)


@pytest.mark.parametrize(("levels", "xi"), [(1, -1.0), (2, -0.5), (3, -2.0)])
def test_paget_is_section_5_1(draws, levels, xi):
    settings = {"shape": (9, 10), "radius": 1, "levels": levels, "xi": xi}
    made = multiscale(SAMPLE, method="paget", bandwidth=0.7, **settings, **ONCE)
    check(draws, made, partial(naive.paget, SAMPLE, *settings.values()), 0.7)


@pytest.mark.parametrize("levels", [1, 3])
def test_paget_for_pictures_frees_every_grid(monkeypatch, draws, levels):
    monkeypatch.setattr(bandwidths, "_LOCAL_FACTOR", 0.5)  # wide enough to leave a choice
    settings = {"shape": (7, 10), "radius": 1, "levels": levels}
    made = multiscale(SAMPLE, method="paget", bandwidth="local", **settings, **ONCE)
    check(draws, made, partial(naive.free_grids, SAMPLE, *settings.values()), 0.5)


@pytest.mark.parametrize(("channels", "bandwidth"), [(1, 0.8), (3, 0.8), (1, None)])
def test_mmm_is_section_2_1(draws, channels, bandwidth):
    sample = np.random.default_rng(0).normal(size=(11, 12, channels))
    sample[4, 5] = np.nan
    law = {"bandwidth": bandwidth} if bandwidth else {"weights": "uniform"}
    made = mmm(sample, shape=(9, 10), radius=2, **law, **ONCE)

    def follow(width, witness):
        image, law_of = start_of(sample, draws), partial(naive.law, sample, bandwidth=width)
        naive.mesh(sample, image, naive.corner(2), law_of, witness)
        return image

    assert len(draws) == 9 * 10 - 3 * 3
    check(draws, made, follow, bandwidth)


@pytest.mark.parametrize("bandwidth", [0.5, "local"])
def test_the_half_plane_is_a_mesh_within_a_frame(monkeypatch, draws, bandwidth):
    monkeypatch.setattr(bandwidths, "_LOCAL_FACTOR", 0.5)
    options = {"shape": (7, 8), "radius": 2, "neighbourhood": "half", "bandwidth": bandwidth}
    made, offsets = mmm(SAMPLE, **options, **ONCE), naive.half_plane(2)
    sites = naive.candidates(SAMPLE, offsets)
    widths = naive.local_widths(SAMPLE, offsets, sites, 1) if bandwidth == "local" else None

    def follow(width, witness):
        image = start_of(SAMPLE, draws)
        law_of = partial(naive.law, SAMPLE, bandwidth=width, falloff=1, widths=widths)
        naive.mesh(SAMPLE, image, offsets, law_of, witness)
        return image[6:, 4:-4]

    check(draws, made, follow, 0.5)


@pytest.mark.parametrize("scan_order", ["random", "raster"])
def test_gibbs_boot_on_a_picture_sweeps_the_finest_free_grid(monkeypatch, draws, scan_order):
    monkeypatch.setattr(bandwidths, "_LOCAL_FACTOR", 0.5)
    options = {"shape": (7, 8), "bandwidth": "local", "radius": 1, "sweeps": 3, "scan": scan_order}
    made, offsets = gibbs_boot(SAMPLE, **options, **ONCE), naive.square(1)
    everywhere = list(np.ndindex(SAMPLE.shape[:2]))
    widths = naive.local_widths(SAMPLE, offsets, everywhere, 0.75)

    def follow(width, witness):
        image = naive.free_grids(SAMPLE, (9, 10), 1, 1, width, witness)
        options = {"bandwidth": width, "sites": everywhere, "falloff": 0.75, "widths": widths}
        sites, law_of = witness.next_sites(3 * 7 * 8, 10), partial(naive.law, SAMPLE, **options)
        naive.scan(SAMPLE, image, np.zeros((9, 10)), sites, offsets, law_of, witness)
        return image[1:-1, 1:-1]

    check(draws, made, follow, 0.5)


@pytest.mark.parametrize(("scan", "unvisited"), [("random", np.exp(-1)), ("raster", 0)])
def test_a_sweep_has_one_visit_for_each_pixel(scan, unvisited):
    """With one seed, a longer chain goes on from a shorter one."""
    one, two = (
        gibbs_boot(SAMPLE, shape=(50, 50), bandwidth=1e9, sweeps=sweeps, scan=scan, seed=1)
        for sweeps in (1, 2)
    )
    assert np.mean(one == two) == pytest.approx(unvisited, abs=0.04)


def test_the_spiral_sees_all_round():
    """Only a pixel above and to the right, or below and to the left, tells of these stripes."""
    stripes = np.random.default_rng(0).normal(size=79)[np.add.outer(range(40), range(40))]
    made = mmm(stripes, shape=(30, 30), radius=1, bandwidth=0.1, order="spiral", seed=1)
    assert np.corrcoef(made[1:, :-1].ravel(), made[:-1, 1:].ravel())[0, 1] > 0.8


@pytest.mark.parametrize(
    ("side", "hole", "options", "levels"),
    [
        (100, 0, {}, 4),
        (100, 0, {"shape": (30, 40)}, 2),
        (100, 0, {"shape": (30, 40), "xi": -1}, 4),
        (40, 0, {"xi": -1}, 3),
        (100, 13, {}, 2),
    ],
)
def test_paget_takes_the_levels_that_the_sample_and_the_output_allow(side, hole, options, levels):
    sample = np.random.default_rng(0).normal(size=(side, side))
    sample[:hole, :hole] = np.nan
    paget = Ensemble(multiscale, sample, method="paget", fill=sample if hole else None, **options)
    assert paget.parameters["levels"] == levels
