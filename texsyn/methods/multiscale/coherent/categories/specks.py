"""For categories: a seam can leave an object that is smaller than any in the samples."""

import numpy as np
from numpy.typing import NDArray

from texsyn.data.geometry import along
from texsyn.data.texture import Mask
from texsyn.methods.multiscale.coherent.axes import bands, grown
from texsyn.methods.multiscale.problem import Problem

_MAX_SPECK = 16
"""A larger object is left alone, whatever the samples have: it would show as a shape."""
_MAX_SEEN = 1 << 21
"""The cells of each sample that are searched for its smallest objects."""


class Specks:
    def __init__(self, problem: Problem) -> None:
        first = problem.variables[0]
        self._wrap, self._given, self._known = problem.wrap, first.given, first.known
        self._labels = np.concatenate([sample.reshape(-1) for sample in first.samples])
        self._least = np.full(first.categories or 0, _MAX_SPECK)
        """For each category, the fewest cells that an object may have."""
        for sample, usable in zip(first.samples, problem.usable, strict=True):
            planes = max(_MAX_SEEN // usable[0].size, 1)
            labels, usable = sample[:planes, ..., 0], usable[:planes]
            # An object that is cut by an edge or a gap may be larger than it looks.
            is_cut = grown(~usable, 1) | _edge(usable.shape, (True,) * 3)
            for label in np.flatnonzero(self._least > 1):
                sizes = _objects((labels == label) & usable, is_cut)[1]
                self._least[label] = sizes.min(initial=self._least[label])

    def paint_out(self, sources: NDArray[np.int32]) -> None:
        """Give each speck the sources round it. One that holds data stays."""
        if self._least.max() <= 1:
            return
        flat = sources.reshape(-1)
        labels = np.concatenate([self._labels[flat[band]] for band in bands(len(flat))])
        labels, is_made = labels.reshape(sources.shape), sources >= 0
        is_held = _edge(sources.shape, self._wrap)  # an object there goes on across the wrap
        if self._given is not None and self._known is not None:
            np.copyto(labels, self._given[..., 0], where=self._known)
            is_held |= self._known
            is_made |= self._known
        specks = np.zeros(sources.shape, bool)
        for label in np.flatnonzero(self._least > 1):
            objects, sizes = _objects((labels == label) & is_made, is_held)
            for plane, numbers in zip(specks, objects, strict=True):
                plane |= (sizes < self._least[label])[numbers]
        _overgrow(specks, sources)


def _objects(mask: Mask, is_open: Mask) -> tuple[NDArray, NDArray]:
    """Each cell's object, and the objects' sizes. One with an open cell counts as large."""
    from scipy import ndimage  # slow to import, and needed only for categories

    objects, count = ndimage.label(mask[0] if len(mask) == 1 else mask)
    objects, sizes = objects.reshape(mask.shape), np.zeros(count + 1, np.int64)
    for band in bands(mask.size):
        found = np.bincount(objects.reshape(-1)[band])
        sizes[: len(found)] += found
    sizes[objects[is_open]] = sizes[0] = _MAX_SPECK
    return objects, sizes


def _edge(shape: tuple[int, ...], axes: tuple[bool, ...]) -> Mask:
    edge = np.zeros(shape, bool)
    for axis in np.flatnonzero(axes & (np.array(shape) > 1)).tolist():
        edge[along(axis, np.array([0, -1]))] = True
    return edge


def _overgrow(specks: Mask, sources: NDArray) -> None:
    at, limits = np.argwhere(specks), np.array(specks.shape) - 1
    for _ in range(_MAX_SPECK):
        for step in np.r_[np.eye(3, dtype=int), -np.eye(3, dtype=int)] if len(at) else ():
            near = tuple((at + step).clip(0, limits).T)
            gives = ~specks[near] & (sources[near] >= 0)
            sources[*at[gives].T] = sources[near][gives]
            specks[*at[gives].T] = False
            at = at[~gives]
