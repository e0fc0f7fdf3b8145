"""Shrink a line of areas: each new pixel is the difference of the line's sums up to two cuts."""

from fractions import Fraction

import numpy as np


def shrink(line, taps, tile, low=0.0, high=1.0):
    width = Fraction(len(line), len(taps) - 1)
    padded = np.pad(line, 7, "wrap") if tile else np.pad(line, 7, "reflect", reflect_type="odd")
    sums = []
    for cut, weights in enumerate(taps):
        pixel, share = int(cut * width), float(cut * width % 1)
        near = padded[pixel + 1 : pixel + 14]
        value, jumps = near[6], np.abs(np.diff(near))
        contrast = min(jumps[2:4].sum(), jumps[8:10].sum())
        is_outlier = np.abs(near - value) > 32 * (contrast + jumps[5:7].min())
        excess = weights @ np.where(is_outlier, 0, near - value)
        # The pixel's part before the cut, and then that after it, must lie between these.
        least = max(near[5:8].min() - 4 * contrast, min(low, value))
        most = min(near[5:8].max() + 4 * contrast, max(high, value))
        before = np.clip(share * value + excess, share * least, share * most)
        after = np.clip(value - before, (1 - share) * least, (1 - share) * most)
        sums.append(np.sum(line[:pixel]) + value - after)
    return np.diff(sums) / float(width)
