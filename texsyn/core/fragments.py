"""Small objects in an image of categories."""

from numpy.typing import NDArray

from texsyn.core.jit import kernel

UNSEEN, OPEN, WHOLE, FRAGMENT = range(4)


@kernel
def mark_fragments(
    labels: NDArray,
    anchored: NDArray,
    least: NDArray,
    seeds: NDArray,
    wrap: bool,
    marks: NDArray,
    queue: NDArray,
) -> int:
    """Mark the fragments among the 4-connected objects at `seeds`; return the pixels they lack.

    A fragment has fewer than `least[label]` pixels, none of them `anchored`. `seeds` are flat
    indices. `marks` starts as UNSEEN, and `queue` is scratch for `least.max() + 4` indices.
    """
    rows, columns = labels.shape
    lacking = 0
    for n in range(len(seeds)):
        y, x = seeds[n] // columns, seeds[n] % columns
        label = labels[y, x]
        if marks[y, x] != UNSEEN or label < 0:
            continue
        marks[y, x], queue[0] = OPEN, seeds[n]
        size, done, verdict = 1, 0, FRAGMENT
        # The flood stops as soon as the object is known to be large, so its cost is bounded.
        while done < size and verdict == FRAGMENT:
            y, x = queue[done] // columns, queue[done] % columns
            done += 1
            if anchored[y, x] or size >= least[label]:
                verdict = WHOLE
                break
            for side in range(4):
                row, column = y + (side == 0) - (side == 1), x + (side == 2) - (side == 3)
                if not (0 <= row < rows and 0 <= column < columns):
                    if not wrap:
                        continue
                    row, column = row % rows, column % columns
                if labels[row, column] == label and marks[row, column] == WHOLE:
                    verdict = WHOLE
                elif labels[row, column] == label and marks[row, column] == UNSEEN:
                    marks[row, column], queue[size] = OPEN, row * columns + column
                    size += 1
        for member in range(size):
            marks[queue[member] // columns, queue[member] % columns] = verdict
        lacking += (least[label] - size) * (verdict == FRAGMENT)
    return lacking
