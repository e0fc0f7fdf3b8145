"""The wide-sense Markov field: a Gaussian field whose correlation is separable."""

import numbers

import numpy as np
from numpy.typing import NDArray

from texsyn.data.errors import OptionError, check_number
from texsyn.data.limits import check_shape
from texsyn.ensemble.ensemble import generating
from texsyn.ensemble.sampler import Realisation, Run, Sampler
from texsyn.measure.builder import ReportBuilder
from texsyn.measure.moments import BRIEF_MOMENTS, brief_moments
from texsyn.methods.fields.reference import TEMPLATE, share_threshold

_LEAST_SIGMA, _MOST_SIGMA = 1e-15, 1e15
"""Within these bounds, float32 holds the field whatever its correlations."""
_BAND_ROWS = 1024
"""The rows made at once in float64. The number bounds the memory, and does not change the field."""


@generating("simulate")
def simulate_markov(
    *,
    shape: tuple[int, int] = (256, 256),
    vertical: float = 0.9,
    horizontal: float = 0.9,
    sigma: float = 1.0,
    seed: int | None = None,
    first: int = 0,
    count: int | None = None,
    threads: int | None = None,
) -> Sampler:
    """Draw the wide-sense Markov field, a Gaussian field whose correlation is separable.

    f[m, n] = a f[m-1, n] + b f[m, n-1] - a b f[m-1, n-1] + u[m, n], where u is white Gaussian
    noise. The field is stationary from its first pixel. Its variance is
    sigma² / ((1 - a²)(1 - b²)), and its correlation at i rows and j columns is a^i b^j.

    Parameters
    ----------
    shape : (int, int), default (256, 256)
        The field's rows and columns.
    vertical, horizontal : float, default 0.9
        a and b, the correlations of adjacent pixels. Each is above -1 and below 1.
    sigma : float, default 1.0
        The standard deviation of u.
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
    S. Nemirovsky and M. Porat, "On wide-sense Markov random fields and their application to
    improved texture interpolation", EUSIPCO 2008, equations 2 to 4.

    Examples
    --------
    >>> field = texsyn.simulate_markov(vertical=0.8, horizontal=0.3, seed=1)
    >>> round(float(np.corrcoef(field[1:].ravel(), field[:-1].ravel())[0, 1]), 1)
    0.8
    """
    return MarkovField(shape, vertical, horizontal, sigma, count)


class MarkovField(Sampler):
    template = TEMPLATE
    late_columns = BRIEF_MOMENTS

    def __init__(
        self,
        shape: tuple[int, int],
        vertical: float,
        horizontal: float,
        sigma: float,
        count: int | None,
    ) -> None:
        self.shape = check_shape(shape)
        self._is_counted = count is not None
        self.vertical, self.horizontal, self.sigma = vertical, horizontal, sigma
        self.parameters = {"vertical": vertical, "horizontal": horizontal, "sigma": sigma}
        check_number("sigma", sigma, _LEAST_SIGMA, _MOST_SIGMA)
        for name, value in ("vertical", vertical), ("horizontal", horizontal):
            if not isinstance(value, numbers.Real) or not abs(float(value)) < 1:
                raise OptionError(
                    f"{name} is {value!r}; give a correlation above -1 and below 1, "
                    "or the field has no finite variance."
                )

    def open_report(self, report: ReportBuilder) -> None:
        if self._is_counted:
            report.more_properties = brief_moments
        share_threshold(report, 0.0, "the field")

    def draw(self, run: Run) -> Realisation:
        # The recursion factors into one down the columns and one along the rows.
        generator = np.random.default_rng(run.key)
        field = np.empty(self.shape, np.float32)
        above = None
        for top in range(0, len(field), _BAND_ROWS):
            band = generator.normal(0, self.sigma, field[top : top + _BAND_ROWS].shape)
            _recurse(band.T, self.horizontal, before=None)
            _recurse(band, self.vertical, before=above)
            field[top : top + _BAND_ROWS] = band
            above = band[-1]
            run.advance(len(band) / len(field))
        return Realisation(field)


def _recurse(lines: NDArray, correlation: float, before: NDArray | None) -> None:
    """Turn innovations into a first-order autoregression; a first line gets the full variance."""
    for line in lines:
        if before is None:
            line /= np.sqrt(1 - correlation**2)
        else:
            line += correlation * before
        before = line
