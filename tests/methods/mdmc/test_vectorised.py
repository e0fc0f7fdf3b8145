import numpy as np
import pytest

from texsyn.core.jit.decorators import kernel
from texsyn.core.mdmc.vectorised import sum_over_colours


@kernel
def compiled_sum(weights, tables, factors, evidence, later, message):
    return sum_over_colours(weights, tables, factors, evidence, later, message)


@pytest.mark.parametrize("colours", range(2, 9))
def test_the_vector_and_the_plain_form_follow_the_formula_to_the_same_bits(colours):
    generator, states = np.random.default_rng(colours), colours**2
    weights, later = generator.random((12, states)), generator.random(states)
    factors, evidence = generator.random((2, colours))
    tables = generator.permutation(12)[:colours].astype(np.uint32)
    wanted = (evidence * factors) @ (weights[tables] * later.repeat(colours).reshape(colours, -1))
    fast, plain = np.empty((2, states))
    arrays = weights, tables, factors, evidence, later
    total = compiled_sum(*arrays, fast)
    assert total == sum_over_colours.plain(*arrays, plain) == pytest.approx(wanted.sum())
    np.testing.assert_array_equal(fast, plain)
    np.testing.assert_allclose(fast, wanted)
