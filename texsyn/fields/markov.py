"""The wide-sense Markov field: a Gaussian field whose correlation is separable."""

import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from texsyn.ensemble import Realisation, Run, draw_arrays
from texsyn.errors import OptionError, check_number
from texsyn.limits import check_shape
from texsyn.texture import Storage, Texture

_LEAST_SIGMA, _MOST_SIGMA = 1e-15, 1e15  # so that float32 holds any field
_BAND_ROWS = 1024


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
) -> NDArray[np.float32]:
    """Draw f[m, n] = a f[m-1, n] + b f[m, n-1] - a b f[m-1, n-1] + u[m, n].

    a is `vertical`, b is `horizontal`, and u is white Gaussian noise of standard deviation
    `sigma`. The field is stationary from its first pixel, with variance
    sigma² / ((1 - a²)(1 - b²)) and correlation a^i b^j at i rows and j columns. The result is
    `shape`, (rows, columns), or `count` such fields stacked on a new first axis.

    Reference: S. Nemirovsky and M. Porat, "On wide-sense Markov random fields and their
    application to improved texture interpolation", EUSIPCO 2008, equations 2 to 4.
    """
    sampler = MarkovField(shape, vertical, horizontal, sigma)
    return draw_arrays(sampler, seed=seed, first=first, count=count, threads=threads)


@dataclass(frozen=True)
class MarkovField:
    shape: tuple[int, int]
    vertical: float
    horizontal: float
    sigma: float

    def __post_init__(self) -> None:
        check_shape(self.shape)
        check_number("sigma", self.sigma, _LEAST_SIGMA, _MOST_SIGMA)
        for name, value in ("vertical", self.vertical), ("horizontal", self.horizontal):
            if not isinstance(value, numbers.Real) or not abs(float(value)) < 1:
                raise OptionError(
                    f"{name} is {value!r}; give a correlation above -1 and below 1, "
                    "or the field has no finite variance."
                )

    @property
    def template(self) -> Texture:
        return Texture(np.zeros((1, 1), np.float32), storage=Storage(is_grid=True))

    @property
    def parameters(self) -> dict[str, Any]:
        return {"vertical": self.vertical, "horizontal": self.horizontal, "sigma": self.sigma}

    def draw(self, run: Run) -> Realisation:
        # The recursion factors into one down the columns and one along the rows.
        generator = np.random.default_rng(run.key)
        field = np.empty(self.shape, np.float32)
        above = None
        for top in range(0, len(field), _BAND_ROWS):
            band = generator.normal(0, self.sigma, field[top : top + _BAND_ROWS].shape)
            _recurse(band.T, self.horizontal, None)
            _recurse(band, self.vertical, above)
            field[top : top + _BAND_ROWS], above = band, band[-1]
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
