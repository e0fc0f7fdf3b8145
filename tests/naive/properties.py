"""The nine properties, Otsu's threshold and the two-point curves, one pixel at a time."""

import math
from statistics import fmean


def objects(black):
    """Each 4-connected object, as a list of (row, column)."""
    left = {(r, c) for r, row in enumerate(black) for c, is_black in enumerate(row) if is_black}
    found = []
    while left:
        members = [left.pop()]
        for r, c in members:
            for neighbour in (r - 1, c), (r + 1, c), (r, c - 1), (r, c + 1):
                if neighbour in left:
                    left.remove(neighbour)
                    members.append(neighbour)
        found.append(members)
    return found


def run_share(black, known, length, down, right):
    hits = []
    for r in range(len(black) - down * (length - 1)):
        for c in range(len(black[0]) - right * (length - 1)):
            run = [(r + down * step, c + right * step) for step in range(length)]
            if all(known[place] for place in run):
                hits.append(all(black[place] for place in run))
    return fmean(hits) if hits else None


def nine(black, known, run_length):
    found = objects(black)

    def mean_extent(axis):
        places = [[place[axis] for place in members] for members in found]
        return fmean(max(line) - min(line) + 1 for line in places) if found else None

    return {
        "pb": run_share(black, known, 1, 0, 0),
        "vp": run_share(black, known, 2, 1, 0),
        "hp": run_share(black, known, 2, 0, 1),
        "vq": run_share(black, known, run_length, 1, 0),
        "hq": run_share(black, known, run_length, 0, 1),
        "o": len(found),
        "mho": mean_extent(0),
        "mwo": mean_extent(1),
        "lo": max(map(len, found), default=0),
    }


def variance_between(shades, threshold):
    """What Otsu's threshold makes largest."""
    dark = [shade for shade in shades if shade <= threshold]
    light = [shade for shade in shades if shade > threshold]
    return len(dark) * len(light) * (fmean(dark) - fmean(light)) ** 2 if dark and light else 0


def pairs(shape, down, right):
    rows, columns = range(shape[0] - down), range(shape[1] - right)
    return [((r, c), (r + down, c + right)) for r in rows for c in columns]


def variogram(field, known, down, right):
    usable = [(a, b) for a, b in pairs(field.shape, down, right) if known[a] and known[b]]
    return fmean((field[a] - field[b]) ** 2 / 2 for a, b in usable) if usable else math.nan


def connectivity(black, down, right):
    owner = {place: index for index, members in enumerate(objects(black)) for place in members}
    usable = [(a, b) for a, b in pairs(black.shape, down, right) if black[a] and black[b]]
    return fmean(owner[a] == owner[b] for a, b in usable) if usable else math.nan
