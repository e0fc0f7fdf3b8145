"""Direct sampling from its definition, in floats and by brute force.

A cell's data event is its closest known cells. A place's distance from it is the weighted mean of
their mismatches (Mariethoz, Renard and Straubhaar 2010, equations 3 to 6), and the cell copies one
of the nearest places.
"""

import numpy as np


def data_event(known, cell, closeness, wrap):
    """The closeness of all known cells whose lags are in that table, the closest first."""
    lags, sides = np.argwhere(known) - cell, np.array(known.shape)
    lags = np.where(wrap, (lags + sides // 2) % sides - sides // 2, lags)
    return -np.sort([-closeness[lag] for lag in map(tuple, lags.tolist()) if lag in closeness])


def balanced(weights, values, balance, has_labels):
    """Each weight, lessened by the share of all weight that its label or its band has."""
    classes, balance = (values, balance) if has_labels else (values // 32, 64)
    shares = np.array([np.average(classes == own, weights=weights) for own in classes])
    return weights / (1 + balance * shares)


def correlations(fields, known, lags):
    """The fields' summed covariance at each lag over that at 0, less two standard errors."""
    centred, covariances = [np.where(known, f - f[known].mean(), np.nan) for f in fields], []
    for lag in [(0, 0, 0), *lags]:
        heads = tuple(slice(max(h, 0), h if h < 0 else None) for h in lag)
        tails = tuple(slice(max(-h, 0), -h if h > 0 else None) for h in lag)
        covariances.append(sum(np.nanmean(one[heads] * one[tails]) for one in centred))
    found = np.array(covariances[1:]) / covariances[0]
    chance = 2 * np.sqrt((found**2).sum() / known.sum())
    return np.maximum(found - chance, 0) / (1 - chance)


def at_lags(sample, lags):
    """(lags, *sample.shape): the value at each lag from each place, mirrored beyond the edges."""
    margin = abs(lags).max()
    padded = np.pad(sample.astype(float), margin, "reflect")
    boxes = (tuple(map(slice, margin + lag, margin + lag + sample.shape)) for lag in lags)
    return np.array([padded[box] for box in boxes])


def distances(sample, lags, values, weights, has_labels):
    gaps = at_lags(sample, lags) - np.reshape(values, (-1, 1, 1, 1))
    return np.average(gaps != 0 if has_labels else abs(gaps), axis=0, weights=weights)


def kriging(covariance, lags):
    """The weights and the variance of simple kriging at lag zero."""
    among = np.array([[covariance(a - b) for b in lags] for a in lags])
    towards = np.array([covariance(lag) for lag in lags])
    weights = np.linalg.solve(among, towards)
    return weights, covariance(0 * lags[0]) - weights @ towards


def packed_cost(looks, labels, trends, values):
    """One place's cost in whole numbers. `looks[offset]` is a byte, and 255 is a missing one.

    Each term is (offset, value, weight). `labels` and `trends` are lists of groups of terms.
    """
    if looks[0] == 255:
        return 65535
    cost = sum(64 * min(255, sum(w for at, v, w in one if looks[at] != v)) for one in labels)
    cost += sum(16 * abs(one[0][1] - sum(w * looks[at] for at, _, w in one)) for one in trends)
    cost += sum(w * (255 if looks[at] == 255 else abs(looks[at] - v)) for at, v, w in values)
    return min(cost, 65534)


def share_log_odds(counts, target, prior, gain):
    """Each share's shortfall as a change of its log odds, and less while the cells are few."""
    variance = prior * (1 - prior)
    trust = 1 / (1 + 4 / (counts.sum() * variance))
    return gain * trust * (target - counts / counts.sum()) / variance


def soft_log_odds(own, around, weights, variance, prior):
    """What kriging from the neighbours' soft data misses, as a change of the log probability."""
    return (own - prior - weights @ (around - prior)) / variance / ((own + prior) / 2)
