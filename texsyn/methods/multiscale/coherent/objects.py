"""Separate objects on a clear ground, such as leaves on a transparent layer.

A cut goes round an object wherever there is a way round. Where there was none, the object is mended
afterwards, since the ground can be put anywhere. SciPy is imported only if there is such a ground.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from texsyn.data.nearest import nearest_known
from texsyn.data.texture import Mask
from texsyn.methods.multiscale.coherent.axes import dilated
from texsyn.methods.multiscale.coherent.features import ByteFeatures, subsample
from texsyn.methods.multiscale.problem import Problem

_LEAST_GROUND = 0.3
"""The least share of a sample that is ground."""
_FLAT, _NEAR = 4, 16
"""Ground is within the second number of byte steps of its colour, which forgives JPEG's ringing."""
_FLAT_SHARE = 0.8
"""So much of the ground is within the first number of steps. Less of a bland texture is."""
_LEAST_OBJECTS, _WHOLE_SHARE = 3, 0.5
"""So many objects lie whole in the samples, with this share of all that is not ground."""
_CLUSTER = 3
"""An object of this many times the median area is taken for several that overlap."""
_STAND_INS = 30
"""The number of other objects that are tried in the place of one that does not fit whole."""
_CORNERS_JOIN = np.ones((3, 3))


@dataclass(frozen=True)
class _Object:
    at: NDArray
    """(2, pixels): the rows and columns of its pixels, from its middle."""
    sources: NDArray
    rim: NDArray
    """(2, n): the same for the pixels round it, which must be ground for it to stay separate."""


class Objects:
    """The objects that lie whole in the samples."""

    def __init__(self, problem: Problem, grounds: list[Mask], tiles: Mask) -> None:
        self._wrap, self.whole = np.array(problem.wrap[1:]), list[_Object]()
        firsts = np.cumsum([0, *(ground.size for ground in grounds)])
        for n, ground in enumerate(grounds):
            self.whole += _whole_objects(ground, problem.usable[n][0], tiles[n], firsts[n])
        self._is_ground = np.concatenate(grounds, axis=None)
        usable = np.concatenate(problem.usable, axis=None)
        self.covered = np.count_nonzero(usable & ~self._is_ground)
        """The number of the samples' pixels that are not ground."""
        self._cover = self.covered / np.count_nonzero(usable) if problem.hold_shares else None
        nearest = (nearest_known(g & u[0]) for g, u in zip(grounds, problem.usable, strict=True))
        self._nearest_ground = np.concatenate([*map(np.add, nearest, firsts.tolist())], axis=None)
        self._numbers = np.full(firsts[-1], -1, np.int32)
        self._positions = np.zeros((2, firsts[-1]), np.int16)
        for number, one in enumerate(self.whole):
            self._numbers[one.sources], self._positions[:, one.sources] = number, one.at
        self._areas = np.array([len(one.sources) for one in self.whole])

    def mend(self, sources: NDArray[np.int32], rng: np.random.Generator) -> None:
        """Clear away each broken object of the (rows, columns) `sources`, and lay whole ones in
        their places until as much is covered as in the samples, or with free shares as before."""
        at = np.array(np.nonzero(~self._is_ground[sources]))
        shown = sources[*at]
        # The pixels of one copy of an object agree on its number and on where its middle lies.
        numbers, middles = self._numbers[shown], at - self._positions[:, shown]
        shape = np.array(sources.shape)[:, None]
        middles = np.where(self._wrap[:, None], middles % shape, middles)
        # What the sample's edge has cut is broken, and is counted in squares of an object's size.
        side = int(np.sqrt(self._areas.max())) + 1
        middles = np.where(numbers < 0, at // side * side + side // 2, middles)
        keys = (numbers.astype(np.int64) << 40) + (middles[0] << 20) + middles[1]
        _, firsts, copies, areas = np.unique(keys, True, True, True)
        numbers, middles = numbers[firsts], middles[:, firsts]
        is_whole = (numbers >= 0) & (areas == self._areas[numbers])
        for n in np.flatnonzero(~is_whole & (numbers >= 0)):  # The output's edge may hide the rest.
            pixels = self.whole[numbers[n]].at + middles[:, n, None]
            is_whole[n] = areas[n] == np.count_nonzero(self._placed(pixels, shape)[1])
        is_whole[_touching(at, copies, sources.shape)] = False

        is_broken = ~is_whole[copies]
        sources[*at[:, is_broken]] = self._nearest_ground[shown[is_broken]]
        cover = len(shown) if self._cover is None else self._cover * sources.size
        lacking = cover - np.count_nonzero(~is_broken)
        broken = np.flatnonzero(~is_whole)
        broken = broken[np.argsort(-areas[broken], stable=True)]
        for turn in range(1 + _STAND_INS):
            is_open = np.ones(len(broken), bool)
            for k, n in enumerate(broken):
                number = rng.integers(len(self.whole)) if turn or numbers[n] < 0 else numbers[n]
                middle = middles[:, n] + (rng.integers(-side, side + 1, 2) // 2 if turn else 0)
                if lacking > self._areas[number] / 2:
                    laid = self._lay(self.whole[number], middle[:, None], sources)
                    lacking, is_open[k] = lacking - laid, not laid
            broken = broken[is_open]

    def _lay(self, one: _Object, middle: NDArray, sources: NDArray) -> int:
        """Lay an object if it would touch no other, and count its pixels."""
        shape = np.array(sources.shape)[:, None]
        for offsets in one.rim, one.at:
            at, is_inside = self._placed(offsets + middle, shape)
            if not self._is_ground[sources[*at]].all():
                return 0
        sources[*at] = one.sources[is_inside]
        return int(is_inside.sum())

    def _placed(self, at: NDArray, shape: NDArray) -> tuple[NDArray, Mask]:
        """Those of (2, n) positions that lie in the output, taken round its wrap; and which."""
        at = np.where(self._wrap[:, None], at % shape, at)
        is_inside = np.asarray(((at >= 0) & (at < shape)).all(axis=0))
        return at[:, is_inside], is_inside


def find_objects(problem: Problem, features: ByteFeatures, tiles: Mask) -> Objects | None:
    """The samples' objects, if they are separate, and nothing but texture says where they go."""
    if not problem.is_picture or problem.free is not None or features.is_given:
        return None
    if problem.zones is not None or problem.shares is not None:
        return None
    if (grounds := _grounds(problem, features)) is None:
        return None
    objects = Objects(problem, grounds, tiles)
    areas = [len(one.sources) for one in objects.whole]
    if len(areas) < _LEAST_OBJECTS or sum(areas) < _WHOLE_SHARE * objects.covered:
        return None
    # The bodies of a training image may overlap, and should then form clusters of new shapes.
    is_training_image = features.is_categorical and not problem.samples[0].has_alpha
    return None if is_training_image and max(areas) > _CLUSTER * np.median(areas) else objects


def _touching(at: NDArray, copies: NDArray, shape: tuple[int, ...]) -> NDArray:
    """The copies that touch another, given the copy at each of (2, n) positions."""
    image = np.full(np.add(shape, 2), -1, np.int32)
    image[at[0] + 1, at[1] + 1] = copies
    beside = (image[at[0] + y, at[1] + x] for y, x in ((1, 2), (2, 0), (2, 1), (2, 2)))
    return np.concatenate([copies[(other >= 0) & (other != copies)] for other in beside])


def _grounds(problem: Problem, features: ByteFeatures) -> list[Mask] | None:
    """For each sample, the pixels that are clear, or else of the one flat colour; or None."""
    grounds = [s.pixels[..., -1] == 0 for s in problem.samples if s.has_alpha]
    if not grounds or grounds[0].mean() < _LEAST_GROUND:
        samples = features.groups[0].samples
        cells = subsample(samples[0], problem.usable[0], 10_000).astype(int)
        colour = np.array([np.bincount(channel).argmax() for channel in cells.T], np.int16)
        gaps = np.abs(cells - colour).max(axis=1)
        if np.mean(gaps <= _FLAT) < max(_LEAST_GROUND, _FLAT_SHARE * np.mean(gaps <= _NEAR)):
            return None
        grounds = [(np.abs(sample[0] - colour) <= _NEAR).all(axis=2) for sample in samples]
    has_ground = all((g & u[0]).any() for g, u in zip(grounds, problem.usable, strict=True))
    return grounds if has_ground else None


def _whole_objects(ground: Mask, usable: Mask, is_tile: bool, first: int) -> list[_Object]:
    """The objects of one sample that no edge or gap cuts. Those of a tile may cross its wrap."""
    from scipy import ndimage

    widths = np.array([(1, side // 2) for side in ground.shape]) * is_tile
    indices = np.pad(np.arange(ground.size).reshape(ground.shape), widths, "wrap")
    labels = ndimage.label(~ground.flat[indices], _CORNERS_JOIN)[0]
    is_cut = dilated(np.pad(~usable.flat[indices], 1, constant_values=True)[None], 1)[0, 1:-1, 1:-1]
    cut, objects = set(np.unique(labels[is_cut]).tolist()), []
    for label, box in enumerate(ndimage.find_objects(labels), 1):
        corner = np.array([[span.start] for span in box])
        is_second_copy = (corner[:, 0] - widths[:, 0] >= ground.shape).any()
        if label in cut or is_second_copy:
            continue
        mask = np.pad(labels[box] == label, 1)
        at, rim = (np.array(np.nonzero(m)) for m in (mask, dilated(mask[None], 1)[0] & ~mask))
        middle = np.array(mask.shape)[:, None] // 2
        objects.append(_Object(at - middle, first + indices[*(at + corner - 1)], rim - middle))
    return objects
