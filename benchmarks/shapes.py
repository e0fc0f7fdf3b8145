"""Whether outlines close, objects stay whole and lines stay straight, on pictures drawn here."""

import warnings

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from scipy.spatial import KDTree
from skimage.draw import polygon
from skimage.morphology import skeletonize

import texsyn
from benchmarks.common import load, print_table

SEEDS = range(8)
_SIDE, _STONE, _JOINT_SHADE = 320, 46, 40
_CORNERS_JOIN = np.ones((3, 3), int)


def paving(seed: int) -> tuple[NDArray, NDArray[np.uint8]]:
    """Each pixel's shade without the grain, and a picture of stones with dark joints."""
    rng = np.random.default_rng(seed)
    middles = (np.indices((10, 10)).reshape(2, -1).T - 1 + rng.random((100, 2)) * 0.8) * _STONE
    distances, stones = KDTree(middles).query(np.moveaxis(np.indices((_SIDE, _SIDE)), 0, 2), k=2)
    is_stone = np.diff(distances)[..., 0] > 3
    shades = np.where(is_stone, rng.normal(165, 14, 100)[stones[..., 0]], _JOINT_SHADE)
    return shades, (shades + rng.normal(0, 8, shades.shape)).clip(0, 255).astype(np.uint8)


def paving_scores(seed: int) -> tuple[float, float]:
    """The loose ends in 1,000 pixels of joint, and the share of the stones that have one tint."""
    shades, picture = paving(seed)
    made = texsyn.multiscale_map(picture, shape=(640, 640), seed=seed)
    shades = shades[made.row, made.column]
    stones, count = ndimage.label(ndimage.binary_erosion(shades != _JOINT_SHADE, iterations=2))
    spreads = ndimage.standard_deviation(shades, stones, np.arange(count) + 1)
    # A quarter of the deviation among the stones is hidden by the grain.
    return _loose_ends(shades == _JOINT_SHADE), float(np.mean(spreads < 14 / 4))


def rim_ends(seed: int) -> float:
    tile = texsyn.multiscale(paving(seed)[1], hole="rim", tile=True, seed=seed)
    return _loose_ends(np.roll(tile, _SIDE // 2, (0, 1)) < 100)


def _loose_ends(joints: NDArray) -> float:
    lines = skeletonize(joints)
    crowd = ndimage.correlate(lines.astype(int), _CORNERS_JOIN) * lines
    is_end = (crowd == 2) & ~ndimage.maximum_filter(crowd > 3, 7)  # A spur of a junction is none.
    return float(1000 * is_end[6:-6, 6:-6].sum() / lines.sum())


def object_scores(seed: int) -> tuple[float, float]:
    """Of triangles on a clear ground: the whole share, and the cover over the sample's."""
    rng, picture = np.random.default_rng(seed), np.zeros((_SIDE, _SIDE, 4), np.uint8)
    for number, cell in enumerate(np.ndindex(6, 6), 1):
        angles = rng.uniform(0, 2 * np.pi) + np.array([0, 2.3, 4.0])
        corners = (np.array(cell) + 0.5)[:, None] * 53 + 24 * np.array(
            [np.sin(angles), np.cos(angles)]
        )
        picture[polygon(*corners)] = 7 * number, *rng.integers(256, size=2), 255
    areas = np.bincount(picture[..., 0].ravel())
    made = texsyn.multiscale(picture, shape=(640, 640), seed=seed)[..., 0]
    labels = ndimage.label(made, _CORNERS_JOIN)[0]
    at_edge = np.concatenate([labels[[0, -1]], labels[:, [0, -1]].T], axis=None)
    reds = (made[labels == label] for label in np.setdiff1d(labels, at_edge))
    whole = [np.ptp(red) == 0 and len(red) >= 0.95 * areas[red[0]] for red in reds]
    return float(np.mean(whole)), float(np.mean(made > 0) / np.mean(picture[..., 0] > 0))


def line_error(seed: int, is_rail: bool) -> float:
    """How many pixels from a straight edge or rail the farthest wrong pixel of a fill lies."""
    angle, (y, x) = np.random.default_rng(seed).uniform(0, np.pi), np.indices((256, 256)) - 128
    across = y * np.cos(angle) - x * np.sin(angle)
    across = np.abs(across) - 3 if is_rail else across
    picture = np.where(across < 0, 200 + load("grass") // 5, load("gravel") // 2)
    made = texsyn.multiscale(picture, hole=np.hypot(y, x) < 45, seed=seed)
    return float(np.abs(across)[(made > 170) != (across < 0)].max(initial=0))


if __name__ == "__main__":
    warnings.simplefilter("ignore", texsyn.TexsynWarning)
    stones, objects = (np.array([*map(f, SEEDS)]).T for f in (paving_scores, object_scores))
    scores = {
        "loose ends in 1,000 pixels of joint": stones[0],
        "the same with `--hole rim --tile`": [*map(rim_ends, SEEDS)],
        "share of the stones that have one tint": stones[1],
        "share of the objects that are whole": objects[0],
        "their cover, over the sample's": objects[1],
        "pixels by which an edge strays in a hole": [line_error(n, False) for n in SEEDS],
        "the same for a rail": [line_error(n, True) for n in SEEDS],
    }
    rows = ((name, np.mean(each), min(each), max(each)) for name, each in scores.items())
    print_table(f"Shapes, on {len(SEEDS)} drawings", ("score", "mean", "least", "most"), rows)
