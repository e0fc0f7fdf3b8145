"""Effective conductivity from a dense table of conductances, by removing one cell after another."""

import numpy as np


def effective_conductivity(cells, axis, sides):
    """The star-mesh transform never subtracts, so it is exact at any contrast."""
    places = list(np.ndindex(cells.shape))
    numbers = {place: number for number, place in enumerate(places)}
    inlet, outlet = len(places), len(places) + 1
    links = np.zeros((len(places) + 2, len(places) + 2))
    areas = np.prod(sides) / np.array(sides)

    def half_resistance(place, along):
        return sides[along] / 2 / (cells[place] * areas[along])

    for place in (place for place in places if cells[place] > 0):
        if place[axis] == 0:
            links[numbers[place], inlet] = 1 / half_resistance(place, axis)
        if place[axis] == cells.shape[axis] - 1:
            links[numbers[place], outlet] = 1 / half_resistance(place, axis)
        for along in range(cells.ndim):
            other = tuple(index + (n == along) for n, index in enumerate(place))
            if other in numbers and cells[other] > 0:
                resistance = half_resistance(place, along) + half_resistance(other, along)
                links[numbers[place], numbers[other]] = 1 / resistance
    for number in range(len(places)):
        later = number + 1 + np.flatnonzero(links[number, number + 1 :])
        star = links[number, later]
        links[np.ix_(later, later)] += np.outer(star, star / star.sum())
    length = cells.shape[axis] * sides[axis]
    area = areas[axis] * cells.size / cells.shape[axis]
    return links[inlet, outlet] * length / area
