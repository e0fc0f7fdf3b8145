"""Gradient-domain blending as one least-squares problem, in dense matrices."""

import numpy as np


def blend(sample, rows, columns, reach, wrap, kept=None, kink_width=1):
    """The nearest to sample[rows, columns] with the steps that its sources go on with.

    Where two sides would go on differently, that change of slope is spread over `kink_width`.
    """
    copied, shape = sample[rows, columns], rows.shape
    kept = np.zeros(shape, bool) if kept is None else kept
    numbers = np.arange(copied.size).reshape(shape)
    equations, targets = list(np.eye(copied.size) / reach), list(copied.ravel() / reach)

    kinks = np.zeros(shape)

    def step_after(cell, down, right):
        row, column = int(rows[cell]) + down, int(columns[cell]) + right
        is_inside = 0 <= row < sample.shape[0] and 0 <= column < sample.shape[1]
        if kept[cell] or not is_inside or (kept.any() and not kept[row, column]):
            return np.nan
        return sample[row, column] - copied[cell]

    for cell in np.ndindex(shape):
        for axis, (down, right) in enumerate([(1, 0), (0, 1)]):
            if cell[axis] + 1 == shape[axis] and not wrap[axis]:
                continue
            other = (cell[0] + down) % shape[0], (cell[1] + right) % shape[1]
            steps = np.array([step_after(cell, down, right), -step_after(other, -down, -right)])
            for end in cell, other:
                kinks[end] += np.nan_to_num(steps[0] - steps[1]) / 2
            equations.append(
                (numbers == numbers[other]).ravel() * 1.0 - (numbers == numbers[cell]).ravel()
            )
            targets.append(
                copied[other] - copied[cell] if np.isnan(steps).all() else np.nanmean(steps)
            )
    matrix, free = np.array(equations), ~kept.ravel()
    result = copied.ravel().copy()
    spread = kinks
    for axis, wraps in enumerate(wrap):
        widths = [(kink_width // 2,) * 2 if n == axis else (0, 0) for n in range(2)]
        padded = np.pad(spread, widths, "wrap" if wraps else "symmetric")
        spread = np.lib.stride_tricks.sliding_window_view(padded, kink_width, axis).mean(axis=-1)
    right = matrix[:, free].T @ (targets - matrix[:, ~free] @ result[~free])
    right += (spread - kinks).ravel()[free]
    result[free] = np.linalg.solve(matrix[:, free].T @ matrix[:, free], right)
    return result.reshape(shape)


def with_relief(levelled, variance, reach, wrap):
    """`levelled` plus as much of its smooth part, up to all, as gives it that variance."""
    cells = np.eye(levelled.size).reshape(*levelled.shape, -1)
    steps = [
        (np.roll(cells, -1, axis) - cells).take(range(side - (not wraps)), axis)
        for axis, (side, wraps) in enumerate(zip(levelled.shape, wrap, strict=True))
    ]
    steps = np.vstack([own.reshape(-1, levelled.size) for own in steps])
    # The smooth part is the field nearest to it when each step costs reach² times its square.
    smooth = np.linalg.solve(np.eye(levelled.size) + reach**2 * steps.T @ steps, levelled.ravel())
    smooth = smooth.reshape(levelled.shape) - smooth.mean()
    trials = [levelled + gain * smooth for gain in np.linspace(0, 1, 2001)]
    return min(trials, key=lambda trial: abs(trial.var() - variance))
