"""Diagnostics of a Gibbs chain: how many sweeps it needs, its loss of detail, and its trace."""

import logging
import math

import numpy as np
from numpy.typing import NDArray

from texsyn.core.workers import Workers
from texsyn.data.canvas import Canvas
from texsyn.data.errors import warn
from texsyn.data.texture import Texture
from texsyn.measure.moments import Moments, detail
from texsyn.methods.kernel.bootstrap import PILOT_SIDE
from texsyn.methods.kernel.chain import Chain
from texsyn.methods.kernel.cost import count_free
from texsyn.methods.kernel.holes import crop

FEWEST_SWEEPS, MOST_SWEEPS = 20, 200
"""Round bounds on the default sweeps. A chain that needs more has shapes that hardly move."""
_DEFAULT_SECONDS = 5
"""The default exceeds FEWEST_SWEEPS only while a realisation's sweeps fit in this time."""
_BLOCK = 8
"""Mixing is measured on the means of blocks this wide, since coarse scales are the last to mix."""
_TIMES_TO_RUN, _TIMES_TO_WARN = 3, 2
"""By default a chain runs for three relaxation times, which leave 5% of its start. Fewer than two,
which leave 14%, get a warning."""
_FEWEST_JUDGED_PIXELS, _LEAST_DETAIL = 1000, 0.75
"""A result of this size gets a notice below this share of the sample's detail. Both are round."""
_MOST_LINES = 25
"""A trace is thinned to about this many lines, to fit a terminal."""
log = logging.getLogger("texsyn")


def most_sweeps(sweep_seconds: float) -> int:
    """The upper bound on the default number of sweeps."""
    if sweep_seconds * MOST_SWEEPS <= _DEFAULT_SECONDS:
        return MOST_SWEEPS
    return max(int(_DEFAULT_SECONDS / sweep_seconds), FEWEST_SWEEPS)


def default_sweeps(relaxation: float, most: int) -> int:
    return max(math.ceil(min(_TIMES_TO_RUN * relaxation, most)), FEWEST_SWEEPS)


def pilot_canvas(canvas: Canvas) -> Canvas:
    """A small part of the canvas, round the middle one of the pixels to be made."""
    centre: tuple[int, ...] = (0, 0)
    if canvas.fixed is not None and len(free := np.flatnonzero(~canvas.fixed)):
        row = int(free[len(free) // 2]) // canvas.shape[1]
        columns = np.flatnonzero(~canvas.fixed[row])
        centre = row, int(columns[len(columns) // 2])
    sides = np.minimum(canvas.shape, PILOT_SIDE)
    starts = np.clip(centre - sides // 2, 0, canvas.shape - sides)
    return crop(canvas, tuple(map(slice, starts, starts + sides)))


def relaxation_time(chain: Chain, most: int, workers: Workers) -> float:
    """The sweeps after which the autocorrelation of block means has fallen to 1/e.

    It is infinite if that takes more than half of `most`. Two chains are run and subtracted: their
    difference has the autocorrelation of either, and a mean of exactly 0 whatever pixels are given.
    The random numbers are fixed, so that the answer does not depend on the seed.
    """
    rows, columns = np.nonzero(chain.free[chain.inside])
    blocks = rows // _BLOCK * PILOT_SIDE + columns // _BLOCK
    first_run = chain.run(0, most, workers, every_sweep=True)
    first = next(first_run)
    second_run = chain.run(1, most, workers, every_sweep=True, frame_of=first)
    second = next(second_run)

    def difference() -> NDArray:
        gaps = first.features[chain.free, -1] - second.features[chain.free, -1]
        return np.bincount(blocks, gaps, minlength=1)

    history = [difference()]
    for sweep, _ in enumerate(zip(first_run, second_run, strict=True), 1):
        history.append(difference())
        # Stopping at the first chance would favour a time that is short by luck.
        if sweep >= FEWEST_SWEEPS and _decay_lag(np.array(history)) <= sweep / _TIMES_TO_RUN:
            break
    return _decay_lag(np.array(history))


def _decay_lag(history: NDArray) -> float:
    """The first lag at which (sweeps, blocks) is correlated less than 1/e with itself."""
    for lag in range(1, len(history) // 2 + 1):
        early, late = history[:-lag], history[lag:]
        if np.sum(early * late) * math.e <= math.sqrt(np.sum(early**2) * np.sum(late**2)):
            return lag
    return math.inf


def check_mixing(sweeps: int, relaxation: float, most: int, other_remedy: str) -> None:
    """Warn of too few sweeps. A pilot run of `most` sweeps cannot judge a longer chain."""
    if math.isfinite(relaxation) and sweeps < _TIMES_TO_WARN * relaxation:
        remedy = f"give --sweeps {_TIMES_TO_RUN * relaxation} or more"
    elif math.isinf(relaxation) and sweeps <= most:
        remedy = f"give --sweeps well above {most}{other_remedy}"
    else:
        return
    warn(
        f"the chain has not forgotten its start after {sweeps} sweep{'s' * (sweeps > 1)}, so the "
        f"replicates follow the start as much as the fitted law; {remedy}."
    )


def check_detail(sample: Texture, canvas: Canvas, result: Texture) -> None:
    """Tell the user if the chain drifted to the sample's flattest parts, as on a photograph."""
    if count_free(canvas) < _FEWEST_JUDGED_PIXELS:
        return
    sample_detail = detail(sample)
    result_detail = detail(sample.with_values(result.values, canvas.fixed))
    if not sample_detail or result_detail is None:
        return
    if result_detail < _LEAST_DETAIL * sample_detail:
        log.info(
            "the result has %.0f%% of the sample's detail, so the sample may be no Markov field "
            "of this radius; a photograph needs --bandwidth local, or `texsyn multiscale`",
            100 * result_detail / sample_detail,
        )


def trace_table(index: int, trace: list[Moments], sample: Moments) -> str:
    last = len(trace) - 1
    shown = [*range(0, last, math.ceil(last / _MOST_LINES)), last]
    rows = {str(sweep): trace[sweep] for sweep in shown} | {"sample": sample}
    lines = [
        f"trace of realisation {index}, in units that give the sample mean 0 and variance 1",
        "".join(f"{title:>9}" for title in ("sweep", *sample)),
    ]
    for name, row in rows.items():
        cells = ("-" if value is None else f"{value:z.3f}" for value in row.values())
        lines.append("".join(f"{cell:>9}" for cell in (name, *cells)))
    return "\n".join(lines)
