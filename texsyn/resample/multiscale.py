"""New texture from samples, made from coarse to fine."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from texsyn.constraints import Job, prepare_job, same_picture
from texsyn.ensemble import Realisation, Run, Sampler, choose_seed, draw_arrays, stream
from texsyn.errors import OptionError, check_choice, check_integer
from texsyn.limits import MAX_LEVELS, MAX_RADIUS, MAX_SIDE
from texsyn.resample.pieces import AUGMENTS, Box, Piece, box_around
from texsyn.resample.source_map import SourceMap
from texsyn.resample.tracing import Tracer
from texsyn.texture import Image, Texture

Samples = Image | Sequence[Image]
METHODS = ("coherent", "paget")
_LEAST_SURROUNDINGS = 256


def multiscale(
    samples: Samples,
    *,
    shape: tuple[int, int] | None = None,
    method: str = "coherent",
    radius: int | None = None,
    levels: int | None = None,
    xi: float | None = None,
    bandwidth: float | str | None = None,
    tile: bool = False,
    augment: str | None = None,
    kind: str = "auto",
    fill: Image | None = None,
    hole: Image | None = None,
    points: ArrayLike | None = None,
    sample_mask: Image | None = None,
    force: bool = False,
    seed: int | None = None,
    first: int = 0,
    count: int | None = None,
    threads: int | None = None,
) -> NDArray:
    """Texture like that of a (rows, columns[, channels]) sample, or of a list of samples.

    The result has the samples' type and channels, and the `shape` (rows, columns) of the first
    unless another is given. Every pixel made is a pixel of a sample. With `count`, realisations
    `first` onwards are stacked on a new first axis; each depends on `seed` and its number alone.

    `radius` and `levels` are chosen from the samples. `tile` makes the result wrap. `augment`
    ("flips", "rotations" or "both") also learns from mirrored or turned samples. `xi`,
    `bandwidth` and `force` belong to `method="paget"` (Truquet, section 5.1).

    `fill` is an image whose missing pixels are to be made, and `hole` a mask of pixels to make
    anew in it, or else in the first sample. `points` are rows of (row, column, value...) that the
    result holds. `sample_mask` marks the pixels of the first sample that may be learnt from.
    """
    sampler = Multiscale(
        samples,
        shape=shape,
        method=method,
        radius=radius,
        levels=levels,
        xi=xi,
        bandwidth=bandwidth,
        tile=tile,
        augment=augment,
        kind=kind,
        fill=fill,
        hole=hole,
        points=points,
        sample_mask=sample_mask,
        force=force,
        count=count or 1,
        threads=threads,
    )
    return draw_arrays(sampler, seed=seed, first=first, count=count, threads=threads)


def multiscale_map(
    samples: Samples,
    *,
    seed: int | None = None,
    first: int = 0,
    threads: int | None = None,
    **options: Any,
) -> SourceMap:
    """Where each pixel of `multiscale` with the same arguments comes from; see `remap`."""
    if "count" in options:
        raise OptionError("a map is of one realisation; choose it with first, and give no count.")
    sampler = Multiscale(samples, threads=threads, with_map=True, **options)
    (source_map,) = stream(
        sampler,
        lambda _, realisation: realisation.extras["map"],
        seed=choose_seed(seed),
        first=first,
        threads=threads,
    )
    return source_map


class Multiscale:
    """The sampler behind `multiscale`. With `with_map`, `extras["map"]` is a `SourceMap`."""

    def __init__(
        self,
        samples: Samples,
        *,
        method: str = "coherent",
        radius: int | None = None,
        levels: int | None = None,
        xi: float | None = None,
        bandwidth: float | str | None = None,
        tile: bool = False,
        augment: str | None = None,
        force: bool = False,
        count: int = 1,
        threads: int | None = None,
        with_map: bool = False,
        **constraints: Any,
    ) -> None:
        _check_options(method, radius, levels, augment, xi=xi, bandwidth=bandwidth)
        job = prepare_job(_as_list(samples), **constraints)
        self.samples, self.template = job.samples, job.canvas.template
        # The exact law is that of the whole sample; the coherent method may narrow it down.
        near_hole = method == "coherent" and not tile and constraints.get("sample_mask") is None
        pieces = [
            Piece(index, _learning_box(sample, job, near_hole), turn)
            for index, sample in enumerate(job.samples)
            for turn in (AUGMENTS[augment] if augment else (0,))
        ]
        self._tracer = Tracer(job, pieces) if with_map else None
        job = replace(job, samples=[piece.texture(job.samples) for piece in pieces])
        shared: dict[str, Any] = dict(
            radius=radius, levels=levels, tile=bool(tile), threads=threads
        )
        self._method: Sampler
        if method == "paget":
            from texsyn.resample.exact.paget import Paget

            self._method = Paget(
                job, xi=xi, bandwidth=bandwidth, force=force, count=count, **shared
            )
        else:
            from texsyn.resample.coherent.sampler import Coherent

            self._method = Coherent(job, **shared)
        self.parameters = {
            "method": method,
            **self._method.parameters,
            "kind": "continuous" if job.levels is None else "categorical",
            "tile": bool(tile),
            "augment": augment,
        }

    def draw(self, run: Run) -> Realisation:
        made = self._method.draw(run)
        if self._tracer is None:
            return Realisation(made.values)
        return Realisation(made.values, {"map": self._tracer.trace(made.extras["sources"])})


def _check_options(
    method: str, radius: int | None, levels: int | None, augment: str | None, **paget_only: object
) -> None:
    check_choice("method", method, METHODS)
    if radius is not None:
        check_integer("radius", radius, 1, MAX_RADIUS)
    if levels is not None:
        check_integer("levels", levels, 1, MAX_LEVELS)
    if augment is not None:
        check_choice("augment", augment, AUGMENTS)
    for name, value in paget_only.items():
        if value is not None and method != "paget":
            raise OptionError(f"--{name} has no effect on this method; add --method paget.")


def _as_list(samples: Any) -> list[Image]:
    """A list of arrays is several samples, but nested lists of numbers are one."""
    is_several = isinstance(samples, list | tuple) and all(
        isinstance(item, Texture) or getattr(item, "ndim", 0) >= 2 or hasattr(item, "getbands")
        for item in samples
    )
    return list(samples) if is_several else [samples]


def _learning_box(sample: Texture, job: Job, near_hole: bool) -> Box:
    """The part of a sample that has data; of a picture with a hole, the part around the hole.

    That keeps the time in step with the hole, and the filling in the local light and scale.
    """
    if sample.missing is None:
        return np.s_[:, :]
    canvas = job.canvas
    if near_hole and canvas.fixed is not None and same_picture(sample, canvas.template):
        hole = ~canvas.fixed
        if hole.any() and np.array_equal(hole, sample.missing):
            return box_around(hole, least=_LEAST_SURROUNDINGS, most=MAX_SIDE, scale=2)
    return box_around(sample.known, least=MAX_RADIUS, most=MAX_RADIUS)
