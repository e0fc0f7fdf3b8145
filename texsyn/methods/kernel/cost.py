"""How long exact draws take, and the refusal of a job that would take too long."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from texsyn.core.workers import usable_cores
from texsyn.data.canvas import Canvas
from texsyn.data.categories import label_pixels
from texsyn.data.errors import TexsynError
from texsyn.data.geometry import middle_box
from texsyn.data.texture import Texture
from texsyn.ensemble.ensemble import CLUSTER_THREADS
from texsyn.ensemble.sampler import Progress

OnDraws = Callable[[int], object]
"""A function that is told how many more pixels have been drawn."""
LONGEST_SECONDS = 3600
"""A job that is estimated to take longer than this needs `force`."""
_NOTICE_SECONDS = 60
"""An estimate longer than this is shown to the user."""
_SURVEYED_SIDE = 512
"""Distinct patterns are counted in a square of this side, so that a refusal comes at once."""
_PER_TERM, _PER_SLOT, _PER_NEIGHBOUR, _PER_DRAW = 4e-11, 3e-10, 8e-9, 4e-7
"""Rough seconds on a recent desktop core. They are constants rather than timings, so that a script
is refused or not whatever else the machine is doing."""
_LOCAL_SHARE = 0.1
"""A round guess for the narrow kernel of the rule "local", from the times of a few photographs."""
log = logging.getLogger("texsyn")


def draw_seconds(slots: float, neighbours: int, terms: float) -> float:
    """One core's time for one draw."""
    return slots * (terms * _PER_TERM + _PER_SLOT) + neighbours * _PER_NEIGHBOUR + _PER_DRAW


def sample_draw_seconds(
    samples: Sequence[Texture], categories: NDArray | None, offsets: NDArray, share: float = 1
) -> float:
    """Estimate `draw_seconds` from the samples, if this `share` of all differences is summed."""
    slots, neighbours = float(sum(np.count_nonzero(one.known) for one in samples)), len(offsets)
    if categories is None:
        return draw_seconds(slots, neighbours, neighbours * samples[0].channels * share)
    slots *= _distinct_share(samples[0], categories, int(np.ptp(offsets)) + 1)
    patterns = len(categories) ** (neighbours + 1)
    return draw_seconds(min(slots, patterns), neighbours, neighbours * share)


def summed_share(bandwidth: float | str | None) -> float:
    """About what share of the differences the bounds leave to be summed."""
    return _LOCAL_SHARE if bandwidth == "local" else 1


def _distinct_share(sample: Texture, categories: NDArray, side: int) -> float:
    """The share of squares that differ from each other, in the middle of the sample."""
    middle = sample.pixels[middle_box(sample.shape, _SURVEYED_SIDE)]
    hashes = label_pixels(middle, categories).astype(np.uint64)
    if min(hashes.shape) < side:
        return 1.0
    for axis, keys in enumerate(np.random.default_rng(0).integers(2**63, size=(2, side))):
        hashes = sliding_window_view(hashes, side, axis=axis) @ keys.astype(np.uint64)
    return len(np.unique(hashes)) / hashes.size


@dataclass(frozen=True)
class Budget:
    """Refuses a job that would take too long. `cheaper` names the options that would shorten it."""

    name: str
    cheaper: str
    count: int | None
    threads: int | None
    force: bool
    sequential: bool = False
    """Whether one realisation can use only one core."""

    def check(self, seconds_each: float, *, is_final: bool = True) -> None:
        """Refuse the job, given one core's time for a realisation. A final estimate is logged."""
        count = self.count or 1
        if cluster := CLUSTER_THREADS.get():
            cores = min(cluster, count)  # a cluster gives each realisation one thread
            where = f"{cores} thread{'s' * (cores > 1)} of the cluster"
        else:
            # The size of a cluster that has no workers yet is unknown, so this machine stands in.
            cores = min(self.threads or usable_cores(), usable_cores())
            cores = min(cores, count) if self.sequential else cores
            where = f"{cores} core{'s' * (cores > 1)}"
        seconds = seconds_each * count / cores
        estimate = f"about {_duration(seconds)} on {where}"
        if seconds > LONGEST_SECONDS and not self.force:
            options = f"{self.cheaper}, -n" if count > 1 else self.cheaper
            raise TexsynError(
                f"{self.name}: this job is estimated at {estimate}. Crop the sample, ask for less "
                f"({options}), or use `texsyn multiscale` with its default method; "
                "--force runs it anyway."
            )
        if is_final:
            level = logging.INFO if seconds > _NOTICE_SECONDS else logging.DEBUG
            log.log(level, "estimate: %s", estimate)


def count_free(canvas: Canvas) -> int:
    rows, columns = canvas.shape
    return rows * columns - (0 if canvas.fixed is None else int(np.count_nonzero(canvas.fixed)))


def draw_counter(advance: Progress, expected: float) -> OnDraws:
    """Report draws to `advance` as shares of a realisation. Their total is only an estimate."""
    share_left = 1.0

    def on_draws(draws: int) -> None:
        nonlocal share_left
        share = min(draws / max(expected, 1), share_left)
        share_left -= share
        advance(share)

    return on_draws


def _duration(seconds: float) -> str:
    for unit, length in (("years", 31_557_600), ("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= length:
            return f"{seconds / length:,.{int(seconds < 10 * length)}f} {unit}"
    return f"{seconds:.1f} seconds"
