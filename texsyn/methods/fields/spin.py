"""The continuous spin field of Truquet's section 4."""

import logging
import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from texsyn.core.fields.spin import sweep_spins
from texsyn.data.errors import OptionError, check_integer, check_number
from texsyn.data.limits import check_shape
from texsyn.ensemble.ensemble import generating
from texsyn.ensemble.sampler import Realisation, Run, Sampler
from texsyn.measure.builder import ReportBuilder
from texsyn.measure.moments import LATE_MOMENTS, texture_moments
from texsyn.methods.fields.reference import TEMPLATE, share_threshold

MAX_SWEEPS = 1_000_000
_SWEEPS_WITHOUT_A_BOUND = 2000
"""The default sweeps where uniqueness fails: about what the phase in the paper's figure 3 needs."""
_LARGEST = 1e30
"""The bound on every setting. Float32 holds it, and float64 holds products of three."""
_SITES_PER_CALL = 1 << 16
"""A round number of sites for one call of the kernel, which Ctrl-C has to wait for."""
log = logging.getLogger("texsyn")


@generating("simulate")
def simulate_spin(
    *,
    shape: tuple[int, int] = (128, 128),
    coupling: ArrayLike = 0.25,
    field: float = 0.0,
    range: Sequence[float] = (-1.0, 1.0),
    boundary: float | str = "wrap",
    sweeps: int | None = None,
    seed: int | None = None,
    first: int = 0,
    count: int | None = None,
    threads: int | None = None,
) -> Sampler:
    """Draw the continuous spin field, a Markov random field with eight neighbours.

    Given the rest, a value x has a density proportional to exp(x (field + s)) on `range`, where s
    is the sum of each neighbour times its coupling.

    Parameters
    ----------
    shape : (int, int), default (128, 128)
        The field's rows and columns.
    coupling : float or array, default 0.25
        One number for all neighbours; four, for the horizontal, vertical, down-right and down-left
        pairs; or the symmetric 3x3 array with 0 in the middle.
    field : float, default 0.0
        The external field. Above 0 it pulls every value up.
    range : (float, float), default (-1.0, 1.0)
        The lowest and highest value.
    boundary : float or "wrap", default "wrap"
        The value all round the outside, or the opposite side.
    sweeps : int, optional
        Gibbs sweeps. By default there are enough to forget the start where the uniqueness
        condition holds, and 2000 where it does not.
    seed : int, optional
        The same seed gives the same result. By default a fresh one is drawn.
    first : int, default 0
        The number of the first realisation. Each depends on the seed and its number alone.
    count : int, optional
        Make this many realisations, stacked on a new first axis.
    threads : int, optional
        One for each usable core by default. It changes the speed, never the result.

    Returns
    -------
    ndarray of float32, of shape ([count,] rows, columns)

    References
    ----------
    L. Truquet, "On a nonparametric resampling scheme for Markov random fields", 2011, section 4.

    Examples
    --------
    >>> texsyn.simulate_spin(shape=(40, 60), coupling=(0, 0, -0.5, 0.5), seed=1).shape
    (40, 60)
    """
    return SpinField(shape, coupling, field, range, boundary, sweeps)


class SpinField(Sampler):
    template = TEMPLATE
    late_columns = LATE_MOMENTS

    def __init__(
        self,
        shape: tuple[int, int],
        coupling: ArrayLike,
        field: float,
        bounds: Sequence[float],
        boundary: float | str,
        sweeps: int | None,
    ) -> None:
        self._shape = check_shape(shape)
        self._couplings = _four_couplings(coupling)
        self._low, self._high = _check_range(bounds)
        check_number("field", field, -_LARGEST, _LARGEST)
        if boundary != "wrap":
            check_number("boundary", boundary, self._low, self._high)
        self._field, self._boundary = float(field), boundary
        # A site's law moves at most `contraction` times as far as its neighbours (proposition 2).
        contraction = float(2 * np.abs(self._couplings).sum() * (self._high - self._low) ** 2 / 12)
        self._sweeps = _enough_sweeps(contraction) if sweeps is None else sweeps
        check_integer("sweeps", self._sweeps, 1, MAX_SWEEPS)
        if contraction < 1:
            log.info("the uniqueness condition holds (%.3g < 1)", contraction)
        else:
            log.info(
                "the uniqueness condition does not hold (%.3g is not below 1), so the field may "
                "depend on the boundary and the sweeps",
                contraction,
            )
        self.parameters: dict[str, Any] = {
            "coupling": self._couplings.tolist(),
            "field": self._field,
            "range": [self._low, self._high],
            "boundary": boundary,
            "sweeps": self._sweeps,
            "contraction": contraction,
            "unique": contraction < 1,
        }

    def open_report(self, report: ReportBuilder) -> None:
        report.more_properties = texture_moments
        share_threshold(report, (self._low + self._high) / 2, "a spin field")

    def draw(self, run: Run) -> Realisation:
        height, width = self._shape
        wrap = self._boundary == "wrap"
        spins = np.full((height + 2, width + 2), 0.0 if wrap else float(self._boundary))
        # From noise, a boundary's phase would need many thousands of sweeps to reach the middle.
        if wrap:
            spins[:] = np.random.default_rng(run.key).uniform(self._low, self._high, spins.shape)
        law = self._couplings, self._field, self._low, self._high, wrap, run.key
        # Rows of one parity do not see each other, except the first and last across a wrap.
        rows = np.arange(1, height + 1)
        step = -(-_SITES_PER_CALL // width)
        rounds = [
            [group[at : at + step].copy() for at in range(0, len(group), step)]
            for group in (rows[:-1:2], rows[1:-1:2], rows[-1:])
        ]
        for sweep in range(self._sweeps):
            for pieces in rounds:
                run.workers.map(partial(sweep_spins, spins, *law, sweep), pieces)
            run.advance(1 / self._sweeps)
        return Realisation(spins[1:-1, 1:-1].astype(np.float32))


def _enough_sweeps(contraction: float) -> int:
    """The sweeps that leave a millionth of the start, if each shrinks it by `contraction`."""
    if contraction >= 1:
        return _SWEEPS_WITHOUT_A_BOUND
    return min(math.ceil(-6 / math.log10(max(contraction, 1e-6))), _SWEEPS_WITHOUT_A_BOUND)


def _four_couplings(coupling: ArrayLike) -> NDArray[np.float64]:
    try:
        values = np.array(coupling, np.float64).ravel()
    except (TypeError, ValueError):
        values = np.zeros(0)
    if len(values) == 9 and values[4] == 0 and (values == values[::-1]).all():
        values = values[[3, 1, 0, 2]]
    if len(values) not in (1, 4) or not (np.abs(values) <= _LARGEST).all():
        raise OptionError(
            f"coupling is {' '.join(str(coupling).split())}; give one finite number, four "
            "(horizontal, vertical, down-right, down-left), or a 3x3 array with 0 in the middle "
            "and opposite neighbours equal."
        )
    return np.resize(values, 4)


def _check_range(bounds: Sequence[float]) -> tuple[float, float]:
    if np.shape(bounds) == (2,):
        for bound in bounds:
            check_number("an end of the range", bound, -_LARGEST, _LARGEST)
        if bounds[0] < bounds[1]:
            return float(bounds[0]), float(bounds[1])
    raise OptionError(f"range is {bounds!r}; give two numbers, the lower first.")
