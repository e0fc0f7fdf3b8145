"""Sort the candidates into blocks of like ones, and find the bounds that rule a block out."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from texsyn.core.blas import one_thread
from texsyn.core.jit.alignment import aligned, aligned_copy
from texsyn.core.jit.lanes import WIDTH
from texsyn.core.kernel.types import COORDINATES_TOGETHER, NEAREST, NO_DATA, PRINCIPAL, Index, Table
from texsyn.methods.kernel.candidates import Neighbourhoods, spread_out

_BOX_AXES = 8
"""Blocks are sorted and boxed along this many principal axes. More ruled out few more blocks."""
_FITTED_PLACES, _POWER_STEPS = 2000, 3
"""The axes are found from this many neighbourhoods, by this many steps of subspace iteration.
Any orthonormal axes give true bounds, so they need not be exact."""
_VALUES_AT_ONCE = 1 << 20
"""About this many values are projected at a time, which bounds the memory."""
_TOLERATED_WEIGHT = 2
"""A block is looked into if its bound allows it this many times the best candidate's weight. A
rejected proposal costs about as much as two blocks."""


def index_candidates(
    neighbourhoods: Neighbourhoods, partial: bool, sharpness: NDArray | None
) -> tuple[Table, Index]:
    """The table of whole neighbourhoods, or with `partial` of all pixels, and its index."""
    places = neighbourhoods.whole
    groups, leaders = neighbourhoods.distinct(places)
    with one_thread():
        axes = _principal_axes(neighbourhoods, spread_out(leaders, _FITTED_PLACES))
        points = [vectors @ axes[:, :_BOX_AXES] for vectors in _in_chunks(neighbourhoods, leaders)]
    slots = np.argsort(_tree_order(np.vstack(points)))[groups]
    whole_blocks = math.ceil(len(leaders) / WIDTH)
    if partial:
        rest = np.setdiff1d(np.flatnonzero(neighbourhoods.pixels >= 0), places)
        slots = np.r_[slots, whole_blocks * WIDTH + neighbourhoods.distinct(rest)[0]]
        places = np.r_[places, rest]
    table = neighbourhoods.table(places, slots, sharpness)
    return table, _index(neighbourhoods, table, axes, whole_blocks)


def unindexed(neighbourhoods: Neighbourhoods) -> tuple[Table, Index]:
    """The whole neighbourhoods in one slot, for a law that does not compare them."""
    table = neighbourhoods.table(neighbourhoods.whole, np.zeros_like(neighbourhoods.whole))
    axes = np.zeros((table.positions.size, COORDINATES_TOGETHER), np.float32)
    return table, _index(neighbourhoods, table, axes, 1)


def _in_chunks(neighbourhoods: Neighbourhoods, places: NDArray) -> Iterator[NDArray]:
    """What is projected of each neighbourhood, as (places, neighbours * channels), by blocks."""
    size = neighbourhoods.shifts.size * neighbourhoods.values.shape[1]
    step = math.ceil(_VALUES_AT_ONCE / size / WIDTH) * WIDTH
    for chunk in np.split(places, range(step, len(places), step)):
        values = neighbourhoods.values.take(chunk[:, None] + neighbourhoods.shifts, axis=0)
        if neighbourhoods.features.categories is not None:
            is_data = values < NO_DATA
            np.copyto(values, values != neighbourhoods.features.commonest, where=is_data)
        yield values.reshape(len(chunk), size)


def _principal_axes(neighbourhoods: Neighbourhoods, places: NDArray) -> NDArray[np.float32]:
    """Up to WIDTH principal axes of the emphasised neighbourhoods, times the emphasis."""
    emphasis = np.repeat(neighbourhoods.emphasis, neighbourhoods.values.shape[1])
    vectors = np.vstack(list(_in_chunks(neighbourhoods, places))) * emphasis
    vectors -= vectors.mean(axis=0)
    size = vectors.shape[1]
    axes = np.random.default_rng(0).normal(size=(size, min(size, WIDTH)))
    for _ in range(_POWER_STEPS):
        axes = np.linalg.qr(vectors.T @ (vectors @ axes))[0]
    scores = vectors @ axes
    axes = axes @ np.linalg.eigh(scores.T @ scores)[1][:, ::-1]
    # The signs are set, since they vary with the linear algebra library.
    axes *= np.where(np.cos(np.arange(size)) @ axes < 0, -1, 1)
    axes = np.pad(axes, ((0, 0), (0, -axes.shape[1] % COORDINATES_TOGETHER)))
    return (axes * emphasis[:, None]).astype(np.float32)


def _tree_order(points: NDArray) -> NDArray:
    """The points in the order of a k-d tree with leaves of WIDTH, which splits its widest axis."""
    order, spans = np.arange(len(points)), [(0, len(points))]
    while spans:
        start, stop = spans.pop()
        if stop - start > WIDTH:
            members = points[order[start:stop]]
            along = members[:, np.argmax(members.var(axis=0))]
            order[start:stop] = order[start:stop][np.argsort(along, kind="stable")]
            middle = start + math.ceil((stop - start) / WIDTH) // 2 * WIDTH
            spans += [(start, middle), (middle, stop)]
    return order


def _index(neighbourhoods: Neighbourhoods, table: Table, axes: NDArray, whole_blocks: int) -> Index:
    """Index a table in which the neighbourhoods after `whole_blocks` blocks lack a neighbour."""
    blocks, count = len(table.counts) // WIDTH, axes.shape[1]
    coordinates = aligned(2 * blocks * count * WIDTH).reshape(2, blocks, count, WIDTH)
    first = 0
    with one_thread():
        for vectors in _in_chunks(neighbourhoods, table.places[table.firsts]):
            nearest = np.pad(vectors[:, :count], ((0, 0), (0, max(count - len(axes), 0))))
            span = slice(first, first := first + len(vectors) // WIDTH)
            for view, points in (PRINCIPAL, vectors @ axes), (NEAREST, nearest):
                coordinates[view, span] = points.reshape(-1, WIDTH, count).swapaxes(1, 2)
    coordinates[PRINCIPAL, whole_blocks:] = NO_DATA
    spare = (0, -blocks % WIDTH)
    boxed = coordinates[PRINCIPAL, :, :_BOX_AXES]
    boxes = np.stack([boxed.min(axis=2), boxed.max(axis=2)], axis=2)
    boxes = np.pad(boxes, (spare, (0, 0), (0, 0))).reshape(-1, WIDTH, *boxes.shape[1:])
    boxes = np.moveaxis(boxes, 1, 3)
    counts = table.counts.reshape(blocks, WIDTH).sum(axis=1)
    margins = np.log2(np.maximum(counts / _TOLERATED_WEIGHT, 1))
    categories = neighbourhoods.features.categories
    return Index(
        axes=aligned_copy(np.pad(axes.ravel(), (0, WIDTH))),  # the kernel loads WIDTH at a time
        is_complete=len(axes) <= count and (categories is None or len(categories) <= 2),
        coordinates=coordinates,
        boxes=aligned_copy(boxes).reshape(boxes.shape),
        counts=aligned_copy(np.pad(counts, spare)),
        sharpness=aligned_copy(np.pad(table.sharpness.reshape(blocks, WIDTH).min(axis=1), spare)),
        margins=margins,
        widest_margin=float(margins.max()),
    )
