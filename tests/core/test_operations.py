"""Both forms of each operation in core/jit, against NumPy."""

from types import SimpleNamespace

import numpy as np
import pytest

from texsyn.core.jit import lanes
from texsyn.core.jit.byte_distance import MAX_RUNS, MAX_WEIGHT, RUN_BYTES, run_distance, widen_run
from texsyn.core.jit.decorators import kernel, operation
from texsyn.core.jit.lanes import WIDTH
from texsyn.core.jit.mode import uses_internals
from texsyn.core.kernel.distances import sum_of_runs


def use_lanes(numbers, out, scalars):
    a, b = lanes.load(numbers, 1), lanes.load(numbers, WIDTH + 1)
    lanes.store(out, 0, lanes.spread(0.1))
    lanes.store(out, WIDTH, lanes.subtract(a, b))
    lanes.store(out, 2 * WIDTH, lanes.multiply(0.1, a))
    lanes.store(out, 3 * WIDTH, lanes.where_at_most(a, numbers[5], b))
    lanes.store(out, 4 * WIDTH, lanes.minimum(a, b))
    lanes.store(out, 5 * WIDTH, lanes.maximum(a, b))
    lanes.store(out, 6 * WIDTH, lanes.multiply_add(a, b, 3.0))
    lanes.store(out, 7 * WIDTH, lanes.exp2(lanes.multiply(a, -120.0)))
    lanes.store(out, 8 * WIDTH, lanes.exp2_or_more(lanes.multiply(a, -120.0)))
    scalars[0], scalars[1] = lanes.smallest(a), lanes.total(a)
    scalars[2] = lanes.lane_at_total(a, np.float32(11))
    return lanes.which_at_most(a, numbers[WIDTH])


@pytest.mark.parametrize("form", ["vector", "plain"])
def test_the_operations_on_lanes(form, monkeypatch):
    generator = np.random.default_rng(0)
    numbers = generator.random(2 * WIDTH + 1, np.float32)
    out = np.empty((9, WIDTH), np.float32)
    if form == "plain":
        forms = {name: item.plain for name, item in vars(lanes).items() if hasattr(item, "plain")}
        monkeypatch.setitem(globals(), "lanes", SimpleNamespace(**forms))
    function = kernel(use_lanes) if form == "vector" else use_lanes
    scalars = np.empty(3)
    found = function(numbers, out, scalars)

    a, b = numbers[1:].reshape(2, WIDTH)
    tenth = np.full(WIDTH, 0.1, np.float32)
    exact = [tenth, a - b, tenth * a, b * (a <= numbers[5]), np.minimum(a, b), np.maximum(a, b)]
    np.testing.assert_array_equal(out[:6], exact)
    np.testing.assert_allclose(out[6], a * b + 3, rtol=2e-7)
    np.testing.assert_allclose(out[7], np.exp2(-120 * a), rtol=5e-7)
    np.testing.assert_allclose(out[8] / np.exp2(-120 * a), 1.035, atol=0.035)
    sums = a
    while len(sums) > 1:
        sums = np.add(*np.split(sums, 2))
    bits = np.packbits(a <= a[-1], bitorder="little").view("<i8")[0]
    assert (found, *scalars) == (bits, a.min(), sums[0], np.sum(a.cumsum() <= 11))


@kernel
def compiled_sum(values, base, starts, wanted, factors, runs, count, is_categorical):
    return sum_of_runs(values, base, starts, wanted, factors, runs, count, is_categorical)


@pytest.mark.parametrize("summed", [compiled_sum, sum_of_runs.plain])
@pytest.mark.parametrize("is_categorical", [False, True])
def test_the_sum_over_runs_of_floats(summed, is_categorical):
    generator = np.random.default_rng(0)
    values, starts = generator.integers(4, size=90).astype(np.float32), np.array([9, -3, 70, 41, 0])
    wanted, factors = generator.integers(4, size=(2, 5, 8)).astype(np.float32)
    factors[4] = 0
    gaps = values[5 + starts[:, None] + np.arange(8)] - wanted
    terms = (factors * (gaps != 0 if is_categorical else gaps)) ** 2
    for runs in [0, 1, 2, 3], [3, 0, 2], []:
        layout = values, 5, starts, wanted.ravel(), factors.ravel(), np.array([*runs, 4])
        assert summed(*layout, len(runs), is_categorical) == terms[runs].sum()


@kernel
def compiled_distance(pool, base, starts, values, weights, first, stop):
    return run_distance(pool, base, starts, values, weights, first, stop)


@kernel
def compiled_widening(source, start, values, run):
    widen_run(source, start, values, run)


@pytest.mark.parametrize("distance", [compiled_distance, run_distance.plain])
def test_the_distance_between_runs(distance):
    generator = np.random.default_rng(0)
    pool, starts = generator.integers(256, size=200, dtype=np.uint8), np.array([9, -3, 70, 41])
    values = generator.integers(256, size=(4, RUN_BYTES), dtype=np.int16)
    weights = generator.integers(MAX_WEIGHT + 1, size=(4, RUN_BYTES), dtype=np.int16)
    gaps = pool[5 + starts[:, None] + np.arange(RUN_BYTES)].astype(int) - values
    for first, stop in (0, 4), (1, 3), (2, 2):
        wanted = (weights * gaps**2)[first:stop].sum()
        assert distance(pool, 5, starts, values, weights, first, stop) == wanted


@pytest.mark.parametrize("distance", [compiled_distance, run_distance.plain])
def test_the_largest_distance_does_not_overflow(distance):
    pool, starts = np.full(RUN_BYTES, 255, np.uint8), np.zeros(MAX_RUNS, np.int64)
    values = np.zeros((MAX_RUNS, RUN_BYTES), np.int16)
    wanted = values.size * MAX_WEIGHT * 255**2
    assert distance(pool, 0, starts, values, values + MAX_WEIGHT, 0, MAX_RUNS) == wanted


@pytest.mark.parametrize("widen", [compiled_widening, widen_run.plain])
def test_a_run_is_widened_into_its_row(widen):
    source, values = np.arange(200, 250, dtype=np.uint8), np.zeros((3, RUN_BYTES), np.int16)
    widen(source, 3, values.reshape(-1), 1)
    np.testing.assert_array_equal(values, np.outer([0, 1, 0], source[3 : 3 + RUN_BYTES]))


@pytest.mark.skipif(not uses_internals(), reason="kernels use the plain forms")
def test_a_vector_form_cannot_branch_in_python():
    lesser = operation(lambda _, a, b: min(a, b), returns=np.int64)(min)
    with pytest.raises(TypeError, match="not known until the kernel runs"):
        kernel(lambda a, b: lesser(a, b))(1, 2)
