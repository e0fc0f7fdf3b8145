import math

import numpy as np
import pytest
from naive import mdmc as naive

from texsyn.core.mdmc.messages import backward_pass
from texsyn.core.workers import Workers
from texsyn.methods.mdmc import chain
from texsyn.methods.mdmc.cliques import Structure
from texsyn.methods.mdmc.likelihood import Likelihood

# colours, k, r, d, cliques, and the shape of an image
SMALL = [
    ((2, 2, 2, 3, "uniform"), (5, 6)),
    ((2, 4, 4, 4, "uniform"), (6, 6)),
    ((2, 3, 1, 2, "mixed"), (4, 5)),
    ((2, 0, 2, 1, "uniform"), (4, 3)),
    ((2, 2, 0, 3, "mixed"), (3, 5)),
    ((2, 4, 2, 9, "uniform"), (4, 2)),
    ((2, 2, 2, 3, "uniform"), (5, 1)),
    ((3, 2, 2, 3, "uniform"), (4, 4)),
    ((3, 2, 2, 2, "mixed"), (4, 4)),
    ((2, 3, 2, 4, "selected"), (5, 6)),
    ((3, 2, 2, 3, "selected"), (4, 4)),
    ((4, 2, 2, 3, "mixed"), (4, 3)),
    ((8, 1, 1, 2, "mixed"), (2, 2)),
]


def streaky(colours, shape):
    """Random, with enough runs down the columns to use every depth."""
    generator = np.random.default_rng(1)
    image = generator.integers(colours, size=shape)
    for i in range(1, len(image)):
        image[i] = np.where(generator.random(shape[1]) < 0.6, image[i - 1], image[i])
    return image


def evaluate(model, *images):
    return Likelihood(model.structure, images, Workers(1)).evaluate(model.potentials.ravel())


@pytest.mark.parametrize(
    ("k", "r", "d", "count"),
    [
        *[(2, 4, 3, 40), (3, 4, 3, 70), (4, 4, 3, 110), (5, 4, 3, 160), (4, 4, 2, 50)],
        *[(4, 4, 4, 150), (4, 4, 5, 160), (4, 2, 5, 96), (4, 3, 5, 128), (4, 5, 5, 192)],
    ],
)
def test_parameter_counts_are_those_of_the_thesis(k, r, d, count):
    assert Structure(2, k, r, d).parameter_count == count


@pytest.mark.parametrize(("sizes", "shape"), SMALL)
def test_likelihood_and_gradient_equal_enumeration(random_model, sizes, shape):
    model, plain = random_model(*sizes)
    assert sorted(model.structure.cliques) == sorted(naive.cliques(*sizes))
    image = streaky(sizes[0], shape)
    value, gradient, _ = naive.log_likelihood(plain, sizes[0], image)
    fast_value, fast_gradient = evaluate(model, image)
    assert fast_value == pytest.approx(value, abs=1e-10)
    np.testing.assert_allclose(fast_gradient, gradient, atol=1e-10)


@pytest.mark.parametrize("colours", [2, 3])
def test_normalising_constant_equals_enumeration(random_model, colours):
    model, plain = random_model(colours, 2, 2, 3, "mixed")
    image = streaky(colours, (4, 5)).astype(np.uint8)
    field = chain.RowChain(model.structure, model.potentials).field
    for i, contexts in enumerate(chain.contexts_of(model.structure, image)):
        total = sum(naive.row_weights(plain, colours, image[:i], 5).values())
        fast = backward_pass(field, contexts, np.ones((5, colours)), np.empty((6, field.states)))
        assert fast == pytest.approx(math.log(total), abs=1e-11)


def test_drawn_information_approaches_the_exact_one(random_model):
    model, plain = random_model(3, 1, 1, 2, "mixed")
    image = streaky(3, (4, 4))
    exact = naive.log_likelihood(plain, 3, image)[2]
    likelihood = Likelihood(model.structure, [image], Workers(1))
    drawn = likelihood.information(model.potentials.ravel(), 20_000, key=0)
    assert np.linalg.norm(drawn - exact) < 0.03 * np.linalg.norm(exact)


def test_the_top_rows_can_count_less(random_model):
    model, _ = random_model(2, 2, 2, 3)
    image = streaky(2, (9, 7))
    weighted = Likelihood(model.structure, [image], Workers(1), top_weight=0.25)
    results = weighted.evaluate(model.potentials.ravel()), evaluate(model, image)
    for found, whole, top in zip(*results, evaluate(model, image[:2]), strict=True):
        np.testing.assert_allclose(found, whole - 0.75 * top, atol=1e-10)


def test_several_images_add_up(random_model):
    model, _ = random_model(2, 2, 2, 3)
    one, other = streaky(2, (9, 7)), streaky(2, (4, 12))
    for both, *each in zip(
        *(evaluate(model, *i) for i in [(one, other), (one,), (other,)]), strict=True
    ):
        np.testing.assert_allclose(both, sum(each), atol=1e-10)


@pytest.mark.parametrize("hidden", [0, 1])
def test_around_a_gap_it_is_the_law_of_the_rest_whatever_the_gap_holds(random_model, hidden):
    model, plain = random_model(2, 1, 2, 2, "mixed")
    image, free = streaky(2, (6, 7)), np.ones((6, 7), bool)
    image[1, 3], free[1:4, 2:5] = hidden, False
    value, gradient, _ = naive.log_likelihood(plain, 2, image, free)
    image[1, 3] = -1
    fast_value, fast_gradient = evaluate(model, image)
    assert fast_value == pytest.approx(value, abs=1e-10)
    np.testing.assert_allclose(fast_gradient, gradient, atol=1e-10)


@pytest.mark.parametrize("potential", [3.0, -3.0, 60.0])
def test_the_widest_row_does_not_underflow(potential):
    """With one pair potential the row is an Ising chain, whose constant is known."""
    structure, row = Structure(2, 2, 0, 2), streaky(2, (1, 65535))
    potentials = np.array([potential * (c.row in ("00", "11")) for c in structure.cliques])
    value, gradient = Likelihood(structure, [row], Workers(1)).evaluate(potentials)
    alike = np.sum(row[0, 1:] == row[0, :-1])
    assert value == pytest.approx(
        -potential * alike - math.log(2) - 65534 * np.logaddexp(0, -potential)
    )
    assert np.isfinite(gradient).all()


def test_a_full_cache_changes_nothing(random_model, monkeypatch):
    model, _ = random_model(3, 2, 3, 3, "mixed")
    image = streaky(3, (20, 30))
    roomy = evaluate(model, image)
    monkeypatch.setattr(chain, "_CACHE_SLOTS", 3)
    for one, other in zip(roomy, evaluate(model, image), strict=True):
        np.testing.assert_array_equal(one, other)
