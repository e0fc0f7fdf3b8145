"""The nine texture properties, and their summary over an ensemble."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from texsyn.data.errors import check_integer
from texsyn.data.limits import MAX_SIDE
from texsyn.data.texture import Image, Mask, Texture, as_texture
from texsyn.measure.flow import Conductivity, ConductivityTable
from texsyn.measure.foreground import Foreground, Rule, carry_rule, choose_rule, measured_like
from texsyn.measure.shares import ShareColumns, measure_shares, share_properties

NINE = ("pb", "vp", "hp", "vq", "hq", "o", "mho", "mwo", "lo")
DEPTH_PROPERTIES = ("dp", "dq", "mdo")
"""What `vp`, `vq` and `mho` are, along the z of a volume."""
RUN_LENGTH = 4
CENTRAL = (0.025, 0.975)  # the quantiles that bound the central 95%
# Objects are found in bands of this many pixels, whose runs take only a few megabytes.
_BAND_PIXELS = 1 << 19
Indices = NDArray[np.intp]
Properties = dict[str, float | None]
Summary = dict[str, dict[str, float | bool | None]]


def stats(
    image: Image,
    *,
    reference: Image | None = None,
    run_length: int = RUN_LENGTH,
    kind: str = "auto",
    foreground: Foreground = None,
    threshold: float | None = None,
    conductivity: Conductivity = None,
) -> Properties:
    """Measure the nine texture properties of an image.

    Parameters
    ----------
    image : Texture or array of shape ([planes,] rows, columns[, channels])
        Its missing pixels are left out.
    reference : Texture or array, optional
        An image whose rule for black serves for `image`. Its categories then get a share too.
    run_length : int, default 4
        The length of the runs that `vq` and `hq` count.
    kind : {"auto", "categorical", "continuous"}, default "auto"
        "auto" takes an image of at most 16 distinct values as categories.
    foreground : "black", "white" or a code, optional
        What counts as black. By default it is the darkest category, a grid's code 1, or the dark
        side of Otsu's threshold.
    threshold : float, optional
        Count luminance up to this as black.
    conductivity : dict or str, optional
        The conductivity of each category, as {0: 1e-7, 1: 2e-4} or "0=1e-7,1=2e-4". A code is a
        number, a grey or "#rrggbb", and a conductivity of 0 is solid.

    Returns
    -------
    dict
        `pb` is the share of black pixels. `vp` and `hp` are the shares of vertical and horizontal
        pairs that are all black, and `vq` and `hq` those of runs. `o` counts the 4-connected black
        objects, `mho` and `mwo` are the mean height and width of their bounding boxes, and `lo` is
        the area of the largest. An undefined property is None. A volume's objects are
        6-connected, and it also has `dp`, `dq` and `mdo`: `vp`, `vq` and `mho` along z. With more
        than two categories, `share_CODE` is the share of each. With `conductivity`, `k_x`, `k_y`
        and in a volume `k_z` are the effective conductivities between opposite faces, and
        `spans_x` and so on are the shares of the black pixels that lie in objects touching both.

    Examples
    --------
    >>> nine = texsyn.stats(np.eye(4, dtype=int))
    >>> nine["pb"], nine["o"]
    (0.25, 4)
    >>> beds = texsyn.stats([[0, 0], [1, 1]], conductivity={0: 1, 1: 9})
    >>> round(beds["k_x"], 3), round(beds["k_y"], 3), beds["spans_x"]
    (5.0, 1.8, 1.0)
    """
    texture = as_texture(image, volumes=True)
    source = None if reference is None else as_texture(reference, "the reference", volumes=True)
    texture = texture if source is None else measured_like(texture, source)
    shares = measure_shares(texture, kind)
    rule, share_columns = None, ShareColumns([shares])
    if source is not None:
        rule = choose_rule(source, kind=kind, foreground=foreground, threshold=threshold)
        rule = carry_rule(rule, source, texture, kind)
        if rule is not None:
            share_columns.add(measure_shares(source, kind))
    rule = rule or choose_rule(texture, kind=kind, foreground=foreground, threshold=threshold)
    properties = measure_texture(texture, rule, run_length)
    if conductivity is not None:
        properties |= ConductivityTable(conductivity).measure(texture, rule, kind)
    return properties | share_properties(shares, share_columns.codes())


def measure_texture(texture: Texture, rule: Rule, run_length: int = RUN_LENGTH) -> Properties:
    known = None if texture.missing is None else ~texture.missing
    return measure_black(rule.black(texture), known, run_length)


def measure_black(
    black: Mask, known: Mask | None = None, run_length: int = RUN_LENGTH
) -> Properties:
    check_integer("run length", run_length, 1, MAX_SIDE)
    properties = {
        "pb": _run_share(black, known, 1, axis=0),
        "vp": _run_share(black, known, 2, axis=-2),
        "hp": _run_share(black, known, 2, axis=-1),
        "vq": _run_share(black, known, run_length, axis=-2),
        "hq": _run_share(black, known, run_length, axis=-1),
    }
    count, sides, largest = _measure_objects(black)
    properties |= {"o": count, "mho": sides[-2], "mwo": sides[-1], "lo": largest}
    if black.ndim == 3:
        pairs, runs = (_run_share(black, known, length, axis=0) for length in (2, run_length))
        properties |= {"dp": pairs, "dq": runs, "mdo": sides[0]}
    return properties


def _run_share(black: Mask, known: Mask | None, length: int, axis: int) -> float | None:
    """Of the runs along `axis` that lie wholly on known pixels, the share that is all black."""
    if length > black.shape[axis]:
        return None
    runs = _whole_runs(np.moveaxis(black, axis, 0), length)
    total = runs.size
    if known is not None:
        total = int(np.count_nonzero(_whole_runs(np.moveaxis(known, axis, 0), length)))
    return int(np.count_nonzero(runs)) / total if total else None


def _whole_runs(mask: Mask, length: int) -> Mask:
    covered = 1
    while covered < length:
        step = min(covered, length - covered)
        mask = mask[step:] & mask[:-step]
        covered += step
    return mask


def _measure_objects(black: Mask) -> tuple[int, list[float | None], int]:
    """The number of objects, the mean side of their boxes along each axis, and the largest size."""
    count = largest = 0
    totals = np.zeros(black.ndim, np.int64)
    for sides, sizes in _object_batches(black):
        count += len(sizes)
        totals += sides.sum(axis=1)
        largest = int(sizes.max(initial=largest))
    return count, [total / count if count else None for total in totals.tolist()], largest


def object_side_steps(black: Mask) -> list[float]:
    """Along each axis, how far one more of the longest object would move the objects' mean side."""
    sides = np.hstack([sides for sides, _ in _object_batches(black)])
    return (sides.max(axis=1, initial=0) / max(sides.shape[1], 1)).tolist()


def _object_batches(black: Mask) -> Iterable[tuple[Indices, Indices]]:
    return _objects_in_picture(black) if black.ndim == 2 else [_objects_in_volume(black)]


def _objects_in_volume(black: Mask) -> tuple[Indices, Indices]:
    """The sides of the 6-connected objects' boxes, as (3, objects), and the objects' sizes."""
    from scipy import ndimage

    labels, count = ndimage.label(black)
    sides = [[span.stop - span.start for span in box] for box in ndimage.find_objects(labels)]
    sizes = np.zeros(count + 1, np.intp)
    for plane in labels:  # one at a time, since counting converts the labels to 64 bits
        np.add.at(sizes, plane[plane > 0], 1)
    return np.array(sides, np.intp).reshape(count, 3).T, sizes[1:]


def _objects_in_picture(mask: Mask) -> Iterator[tuple[Indices, Indices]]:
    """Yield the (2, objects) sides and the areas of 4-connected objects, in batches of any size.

    NumPy alone finds them, from horizontal runs: importing SciPy or numba would take longer than
    most measurements, and an image of labels would take four times the memory of the mask.
    """
    height, width = mask.shape
    step = max(1, _BAND_PIXELS // width)
    # For each run in the last row so far: its object's box, and that object's first run there.
    open_boxes, leaders = np.empty((5, 0), np.intp), np.empty(0, np.intp)
    for stop in range(step, height + step, step):
        top = max(stop - step - 1, 0)  # a band starts with the last row of the one before
        starts, ends = _run_bounds(mask[top:stop])
        rows, lefts = np.divmod(starts, width + 1)
        rows += top
        lengths = ends - starts
        boxes = np.stack([rows, lefts, rows + 1, lefts + lengths, lengths])
        boxes[:, : len(leaders)] = open_boxes
        owners, count = _owners(starts, ends, width + 1, leaders)
        merged = _merge_boxes(boxes, owners, count)
        if stop < height:
            reaching = owners[np.searchsorted(rows, stop - 1) :]
            unfinished, firsts, which = np.unique(reaching, return_index=True, return_inverse=True)
            open_boxes, leaders = merged[:, reaching], firsts[which]
            open_boxes[4, leaders != np.arange(len(leaders))] = 0  # each area counts once
            merged = np.delete(merged, unfinished, axis=1)
        yield merged[2:4] - merged[:2], merged[4]


def _run_bounds(mask: Mask) -> tuple[Indices, Indices]:
    """Where each run starts and ends, counting along rows that are one pixel longer."""
    padded = np.zeros(mask.size + len(mask) + 1, bool)
    padded[1:].reshape(len(mask), -1)[:, :-1] = mask
    edges = np.flatnonzero(padded[1:] != padded[:-1])
    return edges[::2].copy(), edges[1::2].copy()


def _owners(starts: Indices, ends: Indices, stride: int, leaders: Indices) -> tuple[Indices, int]:
    """Each run's object, and the number of objects. Run i is known to join run `leaders[i]`."""
    # Each run touches the runs from `first` to `last` in the row above.
    first = np.searchsorted(ends, starts - stride, "right")
    last = np.searchsorted(starts, ends - stride, "left") - 1
    parents = np.where(first <= last, first, np.arange(len(starts)))
    parents[: len(leaders)] = leaders
    trees, count = _number_trees(parents)
    # A run that touches several joins each of them to the next.
    forks = np.flatnonzero(last > first)
    spans = np.zeros(len(starts), np.int8)
    spans[first[forks]] = 1
    spans[last[forks]] -= 1
    joined = np.flatnonzero(np.cumsum(spans, dtype=np.int8))
    left, right = trees[joined], trees[joined + 1]
    groups = np.arange(count)
    while (apart := left != right).any():
        left, right = left[apart], right[apart]
        parents = np.arange(count)
        np.minimum.at(parents, np.maximum(left, right), np.minimum(left, right))
        numbers, count = _number_trees(parents)
        left, right, groups = numbers[left], numbers[right], numbers[groups]
    return groups[trees], count


def _number_trees(parents: Indices) -> tuple[Indices, int]:
    """The tree of each node of a forest, and the number of trees. A root is its own parent."""
    roots = np.flatnonzero(parents == np.arange(len(parents)))
    while ((grandparents := parents[parents]) != parents).any():
        parents = grandparents[grandparents]
    numbers = np.empty_like(parents)
    numbers[roots] = np.arange(len(roots))
    return numbers[parents], len(roots)


def _merge_boxes(boxes: Indices, owners: Indices, count: int) -> Indices:
    """Merge the (top, left, bottom, right, area) of each run into those of its object."""
    merged = np.zeros((5, count), np.intp)
    merged[:2] = np.iinfo(np.intp).max
    for row, combine in enumerate((np.minimum, np.minimum, np.maximum, np.maximum, np.add)):
        combine.at(merged[row], owners, boxes[row])
    return merged


def summarise_columns(
    columns: Mapping[str, NDArray], reference: Mapping[str, float | None] | None = None
) -> Summary:
    """For each property: mean, sd, central 95% (low, high), and where the reference falls.

    `rank` is the share of the ensemble below the reference, ties counting half. `typical` says
    whether the reference lies within the central 95%. NaN stands for undefined, and is left out.
    """
    reference = reference or {}
    return {key: _summarise(values, reference.get(key)) for key, values in columns.items()}


def _summarise(values: NDArray, reference: float | None) -> dict[str, float | bool | None]:
    values = values[np.isfinite(values)]
    entry: dict[str, float | bool | None] = dict.fromkeys(("mean", "sd", "low", "high"))
    entry.update(reference=reference, rank=None, typical=None)
    if len(values) == 0:
        return entry
    low, high = np.quantile(values, CENTRAL).tolist()
    excess = values - values[0]  # so that equal values have exactly their mean, and no spread
    entry.update(mean=float(values[0] + excess.mean()), low=low, high=high)
    if len(values) > 1:
        entry["sd"] = float(excess.std(ddof=1))
    if reference is not None and np.isfinite(reference):
        entry["rank"] = float(np.mean(values < reference) + np.mean(values == reference) / 2)
        entry["typical"] = bool(low <= reference <= high)
    return entry
