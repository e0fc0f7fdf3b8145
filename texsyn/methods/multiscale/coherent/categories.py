"""The steps that only categories take: reshaping to target shares, and removing specks.

SciPy is imported inside the functions, since it is slow to import.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from texsyn.data.geometry import along, cache_slices
from texsyn.data.nearest import filled, nearest_known, signed_distance
from texsyn.data.texture import Mask
from texsyn.methods.multiscale.balance import bias_for_shares
from texsyn.methods.multiscale.coherent.axes import dilated
from texsyn.methods.multiscale.coherent.features import subsample
from texsyn.methods.multiscale.problem import Problem

_LEAST_KEPT = 0.4
"""A category keeps this share of its cells, or its objects would fall apart. A round guess."""
_MAX_SPECK = 16
"""An object of this many cells shows as a shape, so it is never painted out as a speck."""
_MAX_SEARCHED_CELLS = 1 << 21
"""The number of each sample's cells that are searched for its smallest objects."""


def with_target_shares(problem: Problem, shares: NDArray) -> tuple[Problem, NDArray[np.int32]]:
    """Thicken or thin the samples' objects until the categories have the target `shares`.

    Returns the reshaped problem, and the original source of each cell of its samples. Choosing
    among patches would move a share by a few hundredths at most, and add borders. Moving the
    borders keeps their length, and the shapes that they outline.
    """
    labels = [sample[..., 0] for sample in problem.variables[0].samples]
    depths = [_depths(*pair, len(shares)) for pair in zip(labels, problem.usable, strict=True)]
    most = max(40_000 // len(labels), 2000)
    picked = [subsample(*pair, most) for pair in zip(depths, problem.usable, strict=True)]
    advances = _advances(np.concatenate(picked), shares)
    sources = []
    for old, depth, usable in zip(labels, depths, problem.usable, strict=True):
        new = (depth + advances).argmax(axis=3)
        source = np.arange(old.size, dtype=np.int32).reshape(old.shape)
        for label in np.unique(new[(new != old) & usable]):
            changes = (new == label) & (old != label) & usable
            source[changes] = nearest_known((old == label) & usable)[changes]
        sources.append(source)
    variables = []
    for variable in problem.variables:
        pairs = zip(variable.samples, sources, strict=True)
        samples = [sample.reshape(source.size, -1)[source] for sample, source in pairs]
        variables.append(replace(variable, samples=samples))
    firsts = np.cumsum([0] + [source.size for source in sources])
    flat = [first + source.reshape(-1) for first, source in zip(firsts, sources, strict=False)]
    return replace(problem, variables=variables), np.concatenate(flat).astype(np.int32)


def _depths(labels: NDArray, usable: Mask, count: int) -> NDArray[np.float32]:
    """How far each cell lies inside each category; outside it, the distance is negative."""
    from scipy import ndimage

    labels = filled(labels, usable)
    depths = np.full((*labels.shape, count), -np.inf, np.float32)
    for label in np.unique(labels):
        signed = signed_distance(np.squeeze(labels == label))
        # Smoothing orders the cells of one distance, so that a border can move by part of a cell.
        signed += np.clip(ndimage.gaussian_filter(signed, 1.5) - signed, -0.9, 0.9)
        depths[..., label] = signed.reshape(labels.shape)
    return depths


def _advances(depths: NDArray, shares: NDArray) -> NDArray[np.float32]:
    """What to add to each category's depth, for it to be the deepest in its share of the cells."""
    sample_shares = np.bincount(depths.argmax(axis=1), minlength=len(shares)) / len(depths)
    least = _LEAST_KEPT * sample_shares
    spare = np.maximum(shares - least, 0) * (sample_shares > 0)
    aims = least + spare * (1 - least.sum()) / (spare.sum() or 1)
    return bias_for_shares(depths, aims)


class Specks:
    """Removes the objects that seams leave, which are smaller than any in the samples."""

    def __init__(self, problem: Problem) -> None:
        first = problem.variables[0]
        self._wrap, self._given, self._known = problem.wrap, first.given, first.known
        self._labels = np.concatenate(first.samples, axis=None)
        self._least_sizes = np.full(first.categories or 0, _MAX_SPECK)
        for sample, usable in zip(first.samples, problem.usable, strict=True):
            planes = max(_MAX_SEARCHED_CELLS // usable[0].size, 1)
            labels, usable = sample[:planes, ..., 0], usable[:planes]
            # An object that is cut by an edge or a gap may be larger than it looks.
            is_cut = dilated(~usable, 1) | _border(usable.shape, (True,) * 3)
            for label in np.flatnonzero(self._least_sizes > 1):
                sizes = _label_objects((labels == label) & usable, is_cut)[1]
                self._least_sizes[label] = sizes.min(initial=self._least_sizes[label])

    def paint_out(self, sources: NDArray[np.int32]) -> None:
        """Give each speck the sources round it, unless it holds data."""
        if self._least_sizes.max() <= 1:
            return
        flat = sources.reshape(-1)
        labels = np.concatenate([self._labels[flat[part]] for part in cache_slices(len(flat))])
        labels = labels.reshape(sources.shape)
        has_label = sources >= 0
        is_kept = _border(sources.shape, self._wrap)  # An object there goes on across the wrap.
        if self._given is not None and self._known is not None:
            np.copyto(labels, self._given[..., 0], where=self._known)
            is_kept |= self._known
            has_label |= self._known
        specks = np.zeros(sources.shape, bool)
        for label in np.flatnonzero(self._least_sizes > 1):
            objects, sizes = _label_objects((labels == label) & has_label, is_kept)
            for plane, numbers in zip(specks, objects, strict=True):
                plane |= (sizes < self._least_sizes[label])[numbers]
        _fill_from_neighbours(specks, sources)


def _label_objects(mask: Mask, is_large: Mask) -> tuple[NDArray, NDArray]:
    """Each cell's object, and the objects' sizes. An object that meets `is_large` is no speck."""
    from scipy import ndimage

    objects, count = ndimage.label(mask[0] if len(mask) == 1 else mask)
    sizes = np.zeros(count + 1, np.int64)
    for part in cache_slices(mask.size):
        counts = np.bincount(objects.reshape(-1)[part])
        sizes[: len(counts)] += counts
    objects = objects.reshape(mask.shape)
    sizes[objects[is_large]] = sizes[0] = _MAX_SPECK
    return objects, sizes


def _border(shape: tuple[int, ...], axes: tuple[bool, ...]) -> Mask:
    border = np.zeros(shape, bool)
    for axis in np.flatnonzero(axes & (np.array(shape) > 1)).tolist():
        border[along(axis, np.array([0, -1]))] = True
    return border


def _fill_from_neighbours(specks: Mask, sources: NDArray) -> None:
    cells, limits = np.argwhere(specks), np.array(specks.shape) - 1
    for _ in range(_MAX_SPECK):
        if not len(cells):
            return
        for step in np.r_[np.eye(3, dtype=int), -np.eye(3, dtype=int)]:
            neighbours = tuple((cells + step).clip(0, limits).T)
            is_filled = ~specks[neighbours] & (sources[neighbours] >= 0)
            sources[*cells[is_filled].T] = sources[neighbours][is_filled]
            specks[*cells[is_filled].T] = False
            cells = cells[~is_filled]
