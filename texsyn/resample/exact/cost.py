"""How long exact draws take, and the refusal of a job that would take too long."""

import logging
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from texsyn.categories import label_pixels
from texsyn.constraints import Canvas
from texsyn.core.resampling_types import WORD
from texsyn.ensemble import Progress
from texsyn.errors import TexsynError, check_integer
from texsyn.limits import MAX_COUNT
from texsyn.texture import Texture
from texsyn.workers import Workers, usable_cores

LONGEST_SECONDS = 3600
_WORTH_A_NOTICE = 60
_GLANCE = 512
# Constants, not timings, so that a script is refused or not whatever else the machine is doing.
_A_TERM, _A_SLOT, _A_NEIGHBOUR, _A_DRAW = 4e-11, 3e-10, 8e-9, 4e-7
log = logging.getLogger("texsyn")


def draw_seconds(slots: float, neighbours: int, terms: float) -> float:
    """One core's time for one draw."""
    return slots * (terms * _A_TERM + _A_SLOT) + neighbours * _A_NEIGHBOUR + _A_DRAW


def sample_draw_seconds(
    samples: Sequence[Texture], levels: NDArray | None, offsets: NDArray, *, hot: bool = False
) -> float:
    """The same, before a table is built. `hot` neighbours of a category are counted one by one."""
    sizes, neighbours = [np.count_nonzero(sample.known) for sample in samples], len(offsets)
    if levels is None:
        return draw_seconds(float(sum(sizes)), neighbours, neighbours * samples[0].channels)
    slots = float(sum(sizes)) * _distinct_share(samples[0], levels, int(np.ptp(offsets)) + 1)
    passes = neighbours if hot else 3 * -(-neighbours // WORD)
    terms = passes * (len(levels) - 1).bit_length()
    return draw_seconds(min(slots, len(levels) ** (neighbours + 1)), neighbours, terms)


def _distinct_share(sample: Texture, levels: NDArray, side: int) -> float:
    """The share of squares that differ from each other, in the middle of the sample."""
    top, left = (max(length - _GLANCE, 0) // 2 for length in sample.shape)
    hashes = label_pixels(sample.pixels[top:, left:][:_GLANCE, :_GLANCE], levels).astype(np.uint64)
    if min(hashes.shape) < side:
        return 1.0
    for axis, keys in enumerate(np.random.default_rng(0).integers(2**63, size=(2, side))):
        hashes = sliding_window_view(hashes, side, axis=axis) @ keys.astype(np.uint64)
    return len(np.unique(hashes)) / hashes.size


def refuse_if_long(
    name: str,
    seconds_each: float,
    cheaper: str,
    *,
    count: int,
    threads: int | None,
    force: bool,
    sequential: bool = False,
) -> None:
    """`seconds_each` is one core's time for a realisation; a `sequential` one uses only one."""
    check_integer("count", count, 1, MAX_COUNT)
    cores = min(Workers(threads).threads, usable_cores())
    if sequential:
        cores = min(cores, count)
    seconds = seconds_each * count / cores
    estimate = f"about {_duration(seconds)} on {cores} core{'s' * (cores > 1)}"
    if seconds > LONGEST_SECONDS and not force:
        raise TexsynError(
            f"{name}: this job is estimated at {estimate}. Crop the sample, ask for less "
            f"({cheaper}{', -n' * (count > 1)}), or use `texsyn multiscale` with its default "
            "method; --force runs it anyway."
        )
    log.log(logging.INFO if seconds > _WORTH_A_NOTICE else logging.DEBUG, "estimate: %s", estimate)


def count_free(canvas: Canvas) -> int:
    rows, columns = canvas.shape
    return rows * columns - (0 if canvas.fixed is None else int(np.count_nonzero(canvas.fixed)))


class Meter:
    """Turns draws into shares of a realisation, when their total is only an estimate."""

    def __init__(self, advance: Progress, expected: float) -> None:
        self._advance, self._expected, self._left = advance, max(expected, 1), 1.0

    def add(self, draws: int) -> None:
        share = min(draws / self._expected, self._left)
        self._left -= share
        self._advance(share)


def _duration(seconds: float) -> str:
    for unit, length in (("years", 31_557_600), ("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= length:
            return f"{seconds / length:,.{int(seconds < 10 * length)}f} {unit}"
    return f"{seconds:.1f} seconds"
