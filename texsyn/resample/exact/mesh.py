"""The Markov mesh resampler: one pass, each pixel drawn given those before it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from texsyn.constraints import Job, prepare_job
from texsyn.ensemble import Realisation, Run, draw_arrays
from texsyn.errors import check_choice, warn
from texsyn.resample.exact.bandwidth import Bandwidth, check_bandwidth
from texsyn.resample.exact.cost import refuse_if_long, sample_draw_seconds
from texsyn.resample.exact.features import Features
from texsyn.resample.exact.scan import Scanner
from texsyn.resample.exact.table import Sheet, choose_radius, corner, square
from texsyn.texture import Image

DEFAULT_RADIUS = {"raster": 16, "spiral": 7}
DEFAULT_BANDWIDTH = 0.3


def mmm(
    sample: Image,
    *,
    shape: tuple[int, int] | None = None,
    radius: int | None = None,
    bandwidth: Bandwidth | None = None,
    order: str = "raster",
    weights: str = "kernel",
    kind: str = "auto",
    sample_mask: Image | None = None,
    force: bool = False,
    seed: int | None = None,
    first: int = 0,
    count: int | None = None,
    threads: int | None = None,
) -> NDArray:
    """Grow a texture from a patch of a (rows, columns[, channels]) sample, pixel by pixel.

    Each pixel copies one of the sample, chosen by how well its neighbours within `radius` match
    those already made. `order` is "raster" (Bickel and Levina, 2006) or "spiral" (Efros and
    Leung, 1999). With "kernel" `weights` the choice follows a Gaussian kernel whose `bandwidth`
    is a number of the sample's standard deviations, "ar" or "cv"; with "uniform" it is even
    among the near-best matches. The defaults suit pictures; for a bootstrap, give a small radius
    and "cv". Only pixels that have data, and are true in `sample_mask`, are learnt from. A job
    estimated at more than an hour needs `force`.

    Returns an array of `shape` with the sample's type and channels, or `count` of them stacked.
    See Truquet (2011), "On a nonparametric resampling scheme for Markov random fields", 2.1.
    """
    sampler = Mesh(
        prepare_job([sample], shape=shape, kind=kind, sample_mask=sample_mask),
        radius=radius,
        bandwidth=bandwidth,
        order=order,
        weights=weights,
        force=force,
        count=1 if count is None else count,
        threads=threads,
    )
    return draw_arrays(sampler, seed=seed, first=first, count=count, threads=threads)


class Mesh:
    def __init__(
        self,
        job: Job,
        *,
        radius: int | None,
        bandwidth: Bandwidth | None,
        order: str,
        weights: str,
        force: bool,
        count: int,
        threads: int | None,
    ) -> None:
        check_choice("order", order, DEFAULT_RADIUS)
        check_choice("weights", weights, ("kernel", "uniform"))
        radius = choose_radius(radius, DEFAULT_RADIUS[order], job.samples)
        if bandwidth is not None:
            check_bandwidth(bandwidth)
        if weights == "kernel":
            bandwidth = bandwidth or DEFAULT_BANDWIDTH
        elif bandwidth is not None:
            warn("uniform weights have no bandwidth, so the one given is not used.")
            bandwidth = None
        self._canvas, self._spiral = job.canvas, order == "spiral"
        offsets = square(radius) if self._spiral else corner(radius)
        rows, columns = job.canvas.shape
        refuse_if_long(
            job.samples[0].name,
            rows * columns * sample_draw_seconds(job.samples, job.levels, offsets),
            "--size, --radius",
            count=count,
            threads=threads,
            force=force,
            sequential=self._spiral,
        )
        self._features = Features(job.samples, job.levels)
        self._sheet = Sheet(self._features, offsets)
        self._scanner = Scanner(self._sheet, bandwidth, ragged=True)
        self.template = job.canvas.template
        self.parameters: dict[str, Any] = {"radius": radius, "order": order, "weights": weights}
        self.parameters |= self._scanner.parameters

    def draw(self, run: Run) -> Realisation:
        random = np.random.default_rng(run.key)
        shape = self._canvas.shape
        board = self._features.blank_board(shape)
        at, sources = self._seed_patch(random)
        board.sources[at], board.heat[at] = sources, 0
        board.features[at] = self._features.rows[sources]
        sites = spiral(shape) if self._spiral else np.arange(board.heat.size, dtype=np.int32)
        sites = sites[board.heat.ravel()[sites] > 0]
        self._scanner.scan(board, sites, random, run.workers, lambda n: run.advance(n / len(sites)))
        return Realisation(self._canvas.finish(self._features.pixels[board.sources]))

    def _seed_patch(self, random: np.random.Generator) -> tuple[tuple[NDArray, ...], NDArray]:
        """Where the first pixels lie, and their sources: the top left square, or a central 3x3."""
        sheet, shape = self._sheet, np.array(self._canvas.shape)
        offsets, shifts = np.vstack([(0, 0), sheet.offsets]), np.r_[0, sheet.shifts]
        if self._spiral:
            cells, shifts = offsets[:9] + shape // 2, shifts[:9]
        else:
            cells = offsets - offsets.min()
        inside = ((cells >= 0) & (cells < shape)).all(axis=1)
        return tuple(cells[inside].T), sheet.pixels[random.choice(sheet.whole) + shifts[inside]]


def spiral(shape: tuple[int, int]) -> NDArray:
    """The flat sites from the centre outward, clockwise round each square ring."""
    y, x = (np.arange(side, dtype=np.int32) - side // 2 for side in shape)
    y = y[:, None]
    ring = np.maximum(abs(y), abs(x))
    # Along the right side and the bottom, y - x grows; back along the left and the top, it falls.
    turn = np.where(x + y > 0, y - x, 4 * ring + x - y)
    return np.lexsort((turn.ravel(), ring.ravel()))
