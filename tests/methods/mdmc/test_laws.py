"""Draws against brute-force enumeration."""

import math
from dataclasses import replace

import numpy as np
import pytest
from naive import mdmc as naive
from naive.hashing import mix
from scipy import stats

from texsyn import mdmc_sample
from texsyn.core.mdmc.draw import extend_particles
from texsyn.core.mdmc.gibbs import FULL_UPDATES, sweep_rows
from texsyn.data.texture import as_texture
from texsyn.methods.mdmc.chain import RowChain, contexts_of, row_scratch
from texsyn.methods.mdmc.images import gaussian_evidence
from texsyn.methods.mdmc.posterior import gibbs_scratch

KERNEL_CASES = [
    ((2, 2, 2, 3, "uniform"), (5, 6)),
    ((2, 1, 3, 2, "mixed"), (6, 5)),
    ((2, 4, 1, 3, "uniform"), (3, 3)),
    ((2, 0, 1, 1, "uniform"), (3, 3)),
    ((2, 1, 0, 2, "uniform"), (3, 4)),
    ((3, 1, 2, 2, "mixed"), (4, 4)),
    ((2, 2, 2, 3, "selected"), (4, 4)),
    ((4, 2, 1, 3, "mixed"), (3, 3)),
]
LAW_CASES = [((2, 2, 2, 3, "uniform"), (3, 3)), ((3, 1, 2, 2, "mixed"), (3, 2))]


def draws(model, count, **options):
    return mdmc_sample(model, **{"margin": 0} | options, count=count, seed=1, threads=1)


@pytest.mark.parametrize(("sizes", "shape"), KERNEL_CASES)
def test_a_draw_equals_the_plain_one(random_model, sizes, shape):
    model, plain = random_model(*sizes)
    for key in range(3):
        drawn = RowChain(model.structure, model.potentials).draw(shape, 0, key)
        np.testing.assert_array_equal(drawn, naive.draw_image(plain, sizes[0], shape, key))


@pytest.mark.parametrize(("sizes", "shape"), KERNEL_CASES)
def test_gibbs_sweeps_equal_the_plain_ones(random_model, sizes, shape):
    model, plain = random_model(*sizes)
    structure, field = model.structure, RowChain(model.structure, model.potentials).field
    evidence = np.random.default_rng(0).uniform(0.2, 1, (*shape, sizes[0]))
    evidence[1, 2, 1:] = 0
    image = np.zeros(shape, np.uint8)
    contexts, scratch = contexts_of(structure, image), gibbs_scratch(structure, shape[1])
    for key in range(3):
        wanted = naive.gibbs_sweep(plain, evidence, image, key, FULL_UPDATES)
        sweep_rows(field, key, np.arange(shape[0]), evidence, image, contexts, scratch)
        np.testing.assert_array_equal(image, wanted)
    np.testing.assert_array_equal(contexts, contexts_of(structure, image))


def test_a_particle_gets_the_plain_row_and_weight(random_model):
    model, plain = random_model(3, 1, 2, 2, "mixed")
    generator, structure, columns = np.random.default_rng(0), model.structure, np.arange(4)
    image, runs = generator.integers(3, size=(3, 4), dtype="u1"), np.array([[0, 4, 2, 1]], "u1")
    evidence, next_runs = generator.random((4, 3)), generator.integers(5, size=(5, 3), dtype="u1")
    before, lookahead = generator.random((2, 4, 5), np.float32)
    guided = evidence * lookahead[columns[:, None], next_runs[runs[0]]]
    row = naive.draw_row(plain, image[:2], guided, mix(5, 7))
    weight = sum(naive.weighted_rows(plain, image[:2], guided).values())
    weight /= math.prod(before[columns, runs[0]].tolist())
    later_runs = next_runs[runs[0], row]

    labels, log_weights = np.empty((1, 4), np.uint8), np.zeros(1)
    state = np.zeros(1, int), runs, contexts_of(structure, image)[2:], labels, log_weights
    scratch = np.empty((4, 3)), np.ones((4, 3)), *row_scratch(structure, 4)
    field = RowChain(structure, model.potentials).field
    extend_particles(field, 5, 7, evidence, before, lookahead, next_runs, *state, *scratch)
    assert tuple(labels[0]) == row
    assert log_weights[0] == pytest.approx(math.log(weight), abs=1e-5)
    np.testing.assert_array_equal(runs[0], later_runs)


@pytest.mark.parametrize(("sizes", "shape"), LAW_CASES)
def test_sample_frequencies_are_the_models(random_model, agreement, sizes, shape):
    model, plain = random_model(*sizes)
    law = naive.image_law(plain, sizes[0], shape)
    assert agreement(draws(model, 4000, shape=shape), law) > 0.001
    nearby = replace(model, potentials=0.75 * model.potentials)
    assert agreement(draws(nearby, 4000, shape=shape), law) < 1e-6


def test_columns_are_rows_turned_and_the_margin_is_cut_off(random_model):
    model, _ = random_model(2, 2, 2, 3)
    whole = mdmc_sample(model, shape=(11, 15), margin=0, seed=1)
    turned = mdmc_sample(replace(model, axis="columns"), shape=(9, 5), margin=3, seed=1)
    np.testing.assert_array_equal(turned.T, whole[3:-3, 3:-3])


@pytest.mark.parametrize(("sizes", "shape"), LAW_CASES)
@pytest.mark.parametrize(
    "effort",
    [{}, {"particles": 1, "sweeps": 40}, {"particles": 64, "sweeps": 0}],
    ids=["default", "Gibbs alone", "filter alone"],
)
def test_posterior_frequencies_are_bayes(random_model, agreement, sizes, shape, effort):
    model, plain = random_model(*sizes, spread=1.2)
    colours = sizes[0]
    noisy = np.random.default_rng(3).integers(colours, size=shape)
    evidence = np.where(noisy[..., None] == np.arange(colours), 0.8, 0.2 / (colours - 1))
    drawn = draws(model, 1500, noisy=noisy, flip=0.2, **effort)
    assert agreement(drawn, naive.posterior_law(plain, evidence)) > 0.001
    assert agreement(drawn, naive.top_down_law(plain, evidence)) < 1e-6


def test_gaussian_noise_a_hole_and_a_point_along_columns(random_model, agreement):
    model, plain = random_model(3, 1, 1, 2, "mixed", axis="columns")
    noisy = np.array([[0.4, 1.7, np.nan], [2.6, 0.9, 1.2]])
    evidence = np.nan_to_num(stats.norm.pdf(noisy[..., None], np.arange(3), 0.8), nan=1)
    evidence[1, 2] = 1, 0, 0
    drawn = draws(model, 1500, noisy=noisy, sigma=0.8, points=[[1, 2, 0]])
    law = naive.posterior_law(plain, evidence.swapaxes(0, 1))
    assert agreement(drawn.swapaxes(1, 2), law) > 0.001


def test_a_filled_image_follows_the_posterior_with_the_margin_summed_out(random_model, agreement):
    model, plain = random_model(2, 1, 1, 2, spread=1)
    image = np.array([[np.nan, np.nan], [1, np.nan]])
    evidence = np.ones((3, 4, 2))
    evidence[2, 1, 0] = 0
    law = {}
    for whole, chance in naive.posterior_law(plain, evidence).items():
        inside = tuple(row[1:3] for row in whole[1:])
        law[inside] = law.get(inside, 0) + chance
    assert agreement(draws(model, 1500, fill=image, margin=1), law) > 0.001


def test_a_pictures_darkest_and_lightest_values_stand_for_all_beyond():
    noisy, levels = as_texture(np.array([[0, 100, 255]], np.uint8)), np.array([[0.0], [255.0]])
    law = stats.norm(levels[:, 0], 120)
    wanted = np.array([law.cdf(0.5), law.pdf(100), law.sf(254.5)])
    found = gaussian_evidence(noisy, levels, 120)[0]
    np.testing.assert_allclose(found, wanted / wanted.max(axis=1, keepdims=True))
