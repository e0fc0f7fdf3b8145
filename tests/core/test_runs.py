"""Both forms of the direct method's operations, against their definition in tests/naive."""

import numpy as np
import pytest
from naive import direct as naive

from texsyn.core.direct.runs import lanes_within, run_costs
from texsyn.core.direct.types import RUN, UNKNOWN
from texsyn.core.jit.decorators import kernel
from texsyn.core.jit.lanes import lowest_bit


@kernel
def _cost_a_run(pool, labels, trends, values, counts, bound, costs, found):
    least = run_costs(pool, 100, labels, trends, values, counts, bound, costs)
    lanes = lanes_within(costs, bound)
    found[0], found[1], found[2] = least, lanes, lowest_bit(lanes | 1 << RUN)


def _cost_a_run_plainly(pool, labels, trends, values, counts, bound, costs, found):
    with np.errstate(over="ignore"):
        tables = (table.astype(np.int64) for table in (labels, trends, values))
        least = run_costs.plain(pool, 100, *tables, counts, bound, costs)
    lanes = lanes_within.plain(costs, bound)
    found[:] = least, lanes, lowest_bit.plain(lanes | 1 << RUN)


@pytest.mark.parametrize("cost_a_run", [_cost_a_run, _cost_a_run_plainly])
def test_the_costs_of_a_run(cost_a_run):
    rng = np.random.default_rng(0)

    def terms(groups, size, values, weights):
        ranges = (-100, 100), values, weights
        return np.stack([rng.integers(*limits, (groups, size)) for limits in ranges], axis=-1)

    def packed(table, each_value, each_weight):
        rows = table.reshape(-1, 3) & [-1, 0xFFFF, 0xFFFF]
        return (rows * [1, each_value, each_weight]).astype(np.int32)

    for turn in range(40):
        pool = rng.choice(np.uint8([0, 1, 2, 90, 254, UNKNOWN]), 300)
        labels = terms(rng.integers(3), 8, (0, 3), (0, 70))
        trends = terms(rng.integers(2), 12, (-300, 300), (-2, 3))
        values = terms(rng.integers(3), 8, (0, 255), (0, 30))
        looks = ({at: int(pool[100 + n + at]) for at in range(-100, 100)} for n in range(RUN))
        parts = labels.tolist(), trends.tolist(), values.reshape(-1, 3).tolist()
        wanted = np.array([naive.packed_cost(look, *parts) for look in looks])
        bound = min(int(np.sort(wanted)[[0, 9, 31, 0][turn % 4]]), 65534) - (turn % 4 == 3)
        byte, half = 0x01010101, 0x00010001
        tables = packed(labels, byte, byte), packed(trends, half, half), packed(values, byte, half)
        costs, is_within = np.full(RUN, 65535, np.uint16), wanted <= bound
        found = np.empty(3, np.int64)
        cost_a_run(pool, *tables, np.array([*map(len, tables)]), max(bound, 0), costs, found)
        least, lanes, lowest = found.tolist()
        if is_within.any():
            np.testing.assert_array_equal(costs[is_within], wanted[is_within])
            assert (least, lowest) == (wanted.min(), is_within.argmax())
            assert [lanes >> n & 1 for n in range(RUN)] == is_within.tolist()
        else:
            assert least > bound
