"""How closely guides, soft data, shares, rotation and scale are followed, and at what cost.

`python -m benchmarks.steering [PART ...]` runs the parts that are named, or all of them. `speed` is
timed.
"""

import functools
import io
import itertools
import warnings
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from scipy import ndimage

import texsyn
from benchmarks.common import load, print_table, run_parts, seconds
from benchmarks.drawn import braided
from benchmarks.wells import KINDS, cases, name_of, strebelle, wells_in

METHODS = ("direct", "coherent")
COUNT, SIDE = 4, 200
Rows = Iterator[Sequence[object]]


def make(sample: NDArray, method: str, count: int = COUNT, **options: object) -> NDArray:
    return texsyn.multiscale(sample, method=method, count=count, seed=1, threads=1, **options)


def training_image(kind: object) -> NDArray:
    return strebelle() if kind is None else next(cases(kind, 1))[0]


def borders(fields: NDArray) -> float:
    """The share of adjacent cells that differ, in a picture or in several."""
    return sum(np.mean(np.diff(fields, axis=axis) != 0) for axis in (-2, -1)) / 2


def specks(fields: Sequence[NDArray]) -> float:
    """Objects and holes of at most four cells, away from the edge, in 10,000 cells."""
    count = 0
    for field, value in itertools.product(fields, (0, 1)):
        labels = ndimage.label(np.pad(field == value, 1, constant_values=True))[0]
        count += np.count_nonzero(np.bincount(labels.ravel())[1:] <= 4)
    return 1e4 * count / np.size(fields)


def loose_ends(fields: Sequence[NDArray]) -> float:
    """Channels that end away from the edge, in 10,000 cells."""
    from skimage.morphology import skeletonize

    margin, count = 12, 0
    for field in fields:
        lines = skeletonize(np.pad(field > 0, margin, "edge"))
        is_end = lines & (ndimage.convolve(lines * 1, np.ones((3, 3), int)) == 2)
        count += is_end[margin + 2 : -margin - 2, margin + 2 : -margin - 2].sum()
    return 1e4 * count / np.size(fields)


def direction(fields: NDArray, angles: NDArray | float = 0.0) -> NDArray:
    """Each cell's direction less `angles`, as a number whose argument is twice that angle."""
    smooth = ndimage.gaussian_filter(fields.astype(float), 1.5, axes=(-2, -1))
    down, right = np.gradient(smooth, axis=(-2, -1))
    return (down + 1j * right) ** 2 * np.exp(-2j * np.radians(angles))


def smeared(guide: NDArray) -> NDArray:
    """As a soft brush and a JPEG leave it."""
    file = io.BytesIO()
    Image.fromarray(ndimage.gaussian_filter(guide, 1.5)).save(file, "JPEG", quality=60)
    return np.asarray(Image.open(file))


def painted_jobs() -> Iterator[tuple[str, NDArray, NDArray]]:
    """Samples of two materials, with their guides."""
    yield "a path through grass", load("path.png"), load("path_guide.png")
    y, x = np.indices((256, 256))
    region = np.sin(x / 30) + np.cos(y / 23 + x / 70) > 0.2
    for one, other in ("grass", "gravel"), ("brick", "grass"):
        sample = np.where(region, load(f"{one}.png")[:256, :256], load(f"{other}.png")[:256, :256])
        yield f"{one} and {other}", sample, region.astype(np.uint8) * 255


def detail(image: NDArray, where: NDArray) -> float:
    """The root mean square step to the next pixel down and to the right."""
    steps = (np.diff(image * 1.0, axis=axis)[np.delete(where, 0, axis)] for axis in (0, 1))
    return np.sqrt(np.mean([np.mean(one**2) for one in steps]))


def guide_rows() -> Rows:
    plan = load("garden_plan.png")
    for (name, sample, own), method in itertools.product(painted_jobs(), METHODS):
        options = {"guide": (smeared(own), smeared(plan)), "method": method, "seed": 1}
        source_map = texsyn.multiscale_map(sample, **options)
        right = np.mean((texsyn.remap(source_map, own) > 127) == (plan > 127))
        # The two regions have other shares in the plan, so each is compared with its own.
        made = texsyn.remap(source_map, sample)
        sides = [detail(made, (plan > 127) == n) / detail(sample, (own > 127) == n) for n in (0, 1)]
        yield name, method, right, np.mean(sides)


def guides() -> None:
    print_table("Painted guides", ("sample", "method", "right region", "detail"), guide_rows())


def soft_rows(truths: int = 8, count: int = 5) -> Rows:
    for kind, blur, method in itertools.product((*KINDS, braided), (3, 8), METHODS):
        each = []
        for training, truth in cases(kind, truths):
            chance = ndimage.gaussian_filter(truth * 1.0, blur).clip(0, 1)
            made = make(training, method, count, soft={1: chance}, shape=truth.shape)
            error = (made.mean(axis=0) - truth) ** 2 - made.var(axis=0, ddof=1) / count
            own = np.mean((chance - truth) ** 2), borders(training)
            each.append([error.mean(), borders(made), *own, specks(made)])
        error, length, of_map, of_sample, speckled = np.mean(each, axis=0)
        shown = (f"{x:.2f}" for x in (error / of_map, length / of_sample, speckled))
        yield name_of(kind), blur, method, *shown


def soft() -> None:
    print_table("Soft data", ("field", "blur", "method", "Brier", "borders", "specks"), soft_rows())


def share_rows() -> Rows:
    for kind, change, method in itertools.product(KINDS, (-0.12, 0.12), METHODS):
        sample = training_image(kind)
        target = sample.mean() + change
        made = make(sample, method, proportions={1: target}, shape=(SIDE, SIDE))
        missed = abs(made.mean(axis=(1, 2)) - target).max()
        shapes = (f"{x:.2f}" for x in (borders(made) / borders(sample), specks(made)))
        yield name_of(kind), f"{change:+}", method, missed, *shapes


def shares() -> None:
    header = "field", "change", "method", "largest miss", "borders", "specks"
    with warnings.catch_warnings(action="ignore"):
        print_table("Target shares", header, share_rows())


def warps() -> dict[str, dict[str, object]]:
    y, x = np.indices((SIDE, SIDE))
    fan = np.degrees(np.arctan2(SIDE / 2 - y, x + SIDE / 2))
    return {
        "none": {},
        "30 degrees": {"rotate": 30},
        "-60 degrees": {"rotate": -60},
        "a fan": {"rotate": fan},
        "scale 1.5": {"scale": 1.5},
    }


def rotation_rows() -> Rows:
    for kind, (name, options), method in itertools.product(KINDS[:2], warps().items(), METHODS):
        sample = training_image(kind)
        made = make(sample, method, shape=(SIDE, SIDE), **options)
        turns = direction(made, options.get("rotate", 0)) / direction(sample).sum()
        quarters = turns.reshape(COUNT, 2, SIDE // 2, 2, SIDE // 2).sum(axis=(2, 4))
        off = np.degrees(abs(np.angle(quarters))).mean() / 2
        missed = abs(made.mean(axis=(1, 2)) - sample.mean()).max()
        yield name_of(kind), name, method, f"{off:.1f}", missed, f"{loose_ends(made):.2f}"


def rotation() -> None:
    header = "field", "asked for", "method", "degrees off", "largest miss", "loose ends"
    print_table("Rotation and scale", header, rotation_rows())


def speed_rows() -> Rows:
    sample = strebelle()
    truth = sample[::-1][:SIDE, :SIDE]
    own, chance = (ndimage.gaussian_filter(one * 1.0, 4).clip(0, 1) for one in (sample, truth))
    wells = {"points": wells_in(truth, 100, np.random.default_rng(0))}
    jobs = {
        "a guide": ({"guide": (own, chance)}, {}),
        "soft data": ({"soft": {1: chance}}, {}),
        "soft data beside wells": ({"soft": {1: chance}}, wells),
        "a target share": ({"proportions": {1: 0.4}}, {}),
        **{name: (options, {}) for name, options in warps().items() if options},
    }
    for name, (added, both) in jobs.items():
        ratios = []
        for method in METHODS:
            job = functools.partial(make, sample, method, 2, shape=(SIDE, SIDE), **both)
            ratios.append(seconds(functools.partial(job, **added)) / seconds(job))
        yield name, *(f"{ratio:.1f}" for ratio in ratios)


def speed() -> None:
    print_table("The time with an option over that without", ("option", *METHODS), speed_rows())


if __name__ == "__main__":
    run_parts(guides, soft, shares, rotation, speed)
