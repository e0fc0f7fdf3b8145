"""The Gibbs chain on one canvas: its layout, its start, its sweeps and its coarse moves."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from texsyn.core.kernel.types import State
from texsyn.core.workers import Workers
from texsyn.data.canvas import Canvas
from texsyn.methods.kernel.autoregression import Autoregression
from texsyn.methods.kernel.cost import OnDraws
from texsyn.methods.kernel.features import Features, copy_state
from texsyn.methods.kernel.holes import crop, window_around
from texsyn.methods.kernel.multigrid import Multigrid, find_points
from texsyn.methods.kernel.scan import Scanner

_VISITS_PER_SCAN = 1 << 18
"""Short sweeps are drawn together up to this many visits, which bounds their memory."""
_SWEEPS_PER_MOVE = 4
"""A coarse move costs about as much as a sweep, so this many sweeps share one."""
_LEAST_RATE = 0.1
"""Every Fourier component forgets at least this much a sweep, so 30 sweeps leave 5% of the start.
This round value is low enough that a field with correlations up to 0.3 needs no coarse moves."""


class Chain:
    """A Gibbs chain whose state covers the box `window` of the canvas.

    That box lies at `inside` in the state, and `free` marks the state's pixels that are redrawn.

    `start` makes the first state: it is a synthesis, or Gaussian models, which also give coarse
    moves. `outside` is the pixel of a constant boundary, as (1, channels).
    """

    def __init__(
        self,
        canvas: Canvas,
        features: Features,
        scanner: Scanner,
        start: Multigrid | list[Autoregression],
        *,
        is_random: bool,
        wrap: bool,
        outside: NDArray | None,
    ) -> None:
        self._scanner, self._is_random = scanner, is_random
        if isinstance(start, Multigrid):
            self._start: Multigrid | CoarseMoves = start
            self._lay_out_with_frame(canvas, features, len(start.scanners), wrap, outside)
        else:
            self._lay_out_on_torus(canvas.shape, features, start[0].torus, wrap)
            self._start = CoarseMoves(start, self.free.shape)

    def _lay_out_with_frame(
        self, canvas: Canvas, features: Features, levels: int, wrap: bool, outside: NDArray | None
    ) -> None:
        """Lay out the pixels to be made, their neighbours at every level, and a frame."""
        radius = int(self._scanner.table.offsets.max())
        self.window = window_around(canvas, radius * 2 ** (levels - 1), wrap)
        inner = features.state_for(crop(canvas, self.window))
        # Only the canvas's own edges have a boundary.
        frame = [
            (0, 0) if wrap else (radius * (span.start == 0), radius * (span.stop == side))
            for span, side in zip(self.window, canvas.shape, strict=True)
        ]
        self.free = np.pad(inner.temperature > 0, frame)
        self._blank = state = features.blank_state(self.free.shape, wrap)
        if outside is not None:
            state.features[:] = features.encode(outside)
            state.temperature[:] = 0
        self.inside = tuple(
            slice(before, before + side)
            for (before, _), side in zip(frame, inner.temperature.shape, strict=True)
        )
        state.features[self.inside] = inner.features
        state.temperature[self.inside] = inner.temperature
        self._points = find_points(inner.temperature == 0) + np.array(frame)[:, 0]

    def _lay_out_on_torus(
        self, shape: tuple[int, ...], features: Features, fitted: tuple[int, ...], wrap: bool
    ) -> None:
        """Lay the canvas on a torus. Unless it wraps, a margin keeps its opposite sides apart."""
        from scipy.fft import next_fast_len

        self.window = self.inside = tuple(slice(0, side) for side in shape)
        if not wrap:
            widths = zip(shape, fitted, strict=True)
            shape = tuple(next_fast_len(side + width // 2, real=True) for side, width in widths)
        self.free = np.zeros(shape, bool)
        self.free[self.inside] = True
        self._blank = features.blank_state(shape, wrap=True)

    def run(
        self,
        key: int,
        sweeps: int,
        workers: Workers,
        on_draws: OnDraws = lambda draws: None,
        *,
        every_sweep: bool = False,
        frame_of: State | None = None,
    ) -> Iterator[State]:
        """Yield a first state, and the same object again after every few sweeps or `every_sweep`.

        A synthesised first state keeps the frame of the state `frame_of`, if that is given.
        """
        random, site_random = np.random.default_rng(key).spawn(2)
        state = copy_state(self._blank if frame_of is None else frame_of)
        moves = None
        if isinstance(self._start, CoarseMoves):
            self._start.start(state, random)
            moves = self._start if self._start.are_needed else None
        else:
            state.temperature[self.free] = 1
            self._start.fill(state, self._points, random, workers, on_draws)
        yield state
        sites = np.flatnonzero(self.free)
        # Sweeps that are scanned together overlap, which gives the threads more to share.
        together = 1 if every_sweep else _VISITS_PER_SCAN // (len(sites) + 1) + 1
        if moves:
            together = _SWEEPS_PER_MOVE if together >= _SWEEPS_PER_MOVE else 1
        for sweep in range(0, sweeps, together):
            if moves and sweep % _SWEEPS_PER_MOVE == 0:
                moves.move(state, random)
            visits = [
                site_random.choice(sites, len(sites)) if self._is_random else sites
                for _ in range(min(together, sweeps - sweep))
            ]
            self._scanner.scan(state, np.concatenate(visits), random, workers, on_draws)
            yield state


class CoarseMoves:
    """Moves on the coarse scales of a state that wraps and holds no fixed pixels.

    In a Gaussian Markov field on a torus, the Fourier components are independent. A sweep of single
    pixels shrinks a component's memory at a rate that equals the model's transfer function there.
    For the longest waves, at a correlation of 0.8, that is 0.0006 a sweep. A move replaces a share
    of each slow component by fresh noise of the same variance, which keeps the field's law.
    """

    def __init__(self, models: list[Autoregression], shape: tuple[int, ...]) -> None:
        rates = np.stack([_rates(model, shape) for model in models], axis=-1)
        self._deviations = np.sqrt([model.variance for model in models] / rates)
        self._kept = np.exp(_SWEEPS_PER_MOVE * np.minimum(rates - _LEAST_RATE, 0))
        self.are_needed = bool(rates.min() < _LEAST_RATE)

    def start(self, state: State, random: np.random.Generator) -> None:
        """Draw the whole state from the Gaussian field."""
        self._renew(state, random, np.zeros(1))
        state.temperature[:] = 0

    def move(self, state: State, random: np.random.Generator) -> None:
        self._renew(state, random, self._kept)

    def _renew(self, state: State, random: np.random.Generator, kept: NDArray) -> None:
        from scipy.fft import irfft2, rfft2

        factors = state.features[..., :-1]
        noise = rfft2(random.standard_normal(factors.shape), axes=(0, 1))
        waves = kept * rfft2(factors, axes=(0, 1)) + np.sqrt(1 - kept**2) * self._deviations * noise
        factors[:] = irfft2(waves, factors.shape[:2], axes=(0, 1))
        state.features[..., -1] = factors[..., 0]


def _rates(model: Autoregression, shape: tuple[int, ...]) -> NDArray:
    """The transfer function, bounded so that no component is stronger than any was in the fit.

    The fit keeps it above 0 only at the frequencies of `model.torus`, and on a smaller torus one
    component stands for a wider band of frequencies.
    """
    widening = max(math.prod(model.torus) / math.prod(shape), 1)
    least = model.transfer(model.torus).real.min()
    # One component alone never has more than the variance of the field, which is 1.
    bound = min(least * widening, max(least, model.variance / math.prod(shape)))
    return np.maximum(model.transfer(shape).real, bound)
