"""mdmc_fit: from training images to a model."""

import logging
from collections.abc import Sequence
from itertools import product, starmap
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from texsyn.algebra import one_thread
from texsyn.categories import find_levels, level_text
from texsyn.constraints import prepare_job
from texsyn.ensemble import Progress
from texsyn.errors import TexsynError, check_choice, check_integer, check_number, warn
from texsyn.foreground import Foreground, choose_rule
from texsyn.limits import MAX_SIDE
from texsyn.mdmc.cliques import AXES, CLIQUE_KINDS, MAX_COLOURS, Structure, largest_k
from texsyn.mdmc.model import MdmcModel, Training
from texsyn.mdmc.palette import labels_of, make_binary, make_palette
from texsyn.mdmc.selection import Candidate, Trainer, choose_by_realisations, choose_by_search
from texsyn.properties import measure
from texsyn.texture import Image, Texture, as_texture
from texsyn.workers import Workers

_RIDGE = 0.1
_USUAL = (4, 4, 4)
_SEARCHED = ((2, 2, 3), (4, 4, 3), _USUAL, (4, 8, 4), (6, 4, 4), (6, 8, 4))
# With more patterns than this in a window, a fit takes minutes.
_QUICK_PATTERNS = 1024
_SEARCHED_PATTERNS = 256
log = logging.getLogger("texsyn")


class Fitted(NamedTuple):
    model: MdmcModel
    images: list[Texture]
    """The training images as they were learnt from."""
    ranking: list[dict[str, Any]]


def mdmc_fit(
    training: Image | Sequence[Image],
    *,
    k: int | None = None,
    r: int | None = None,
    d: int | None = None,
    axis: str = "auto",
    cliques: str | None = None,
    ridge: float | None = None,
    search: bool = False,
    sample_mask: Image | None = None,
    threshold: float | None = None,
    foreground: Foreground = None,
    run_length: int = 4,
    threads: int | None = None,
) -> MdmcModel:
    """Fit a multidimensional Markov chain to an image of 2 to 8 colours, or to a list of them.

    Images are (rows, columns[, channels]). Each line along `axis` ("rows", "columns", or "auto"
    for the one whose realisations match better) is a Markov field of range `k` with cliques of at
    most `d` pixels, given the `r` lines before it. All three are 4 by default, though `k` is less
    above four colours. `cliques` is "uniform" for two colours and "mixed" for more. The fit
    maximises the exact log-likelihood less `ridge` / 2 times the sum of the squared potentials.
    Without a `ridge` it is 0.1, and the first `r` lines are discounted if that makes better
    realisations. With `search`, those of k, r, d, axis and cliques that are not given are
    chosen by trial.

    NaN and masked pixels, and those of the first image outside `sample_mask`, are gaps.
    `threshold` makes the images binary first. `foreground` and `run_length` define the nine
    properties that the model records.

    Reference: the model is Qian and Titterington's (1991); docs/mdmc.md gives its cliques.
    """
    several = isinstance(training, list | tuple) and all(
        isinstance(image, Texture) or np.ndim(image) > 1 for image in training
    )
    images: Any = training if several else [training]
    return fit_images(
        images,
        sizes=(k, r, d),
        axis=axis,
        cliques=cliques,
        ridge=ridge,
        search=search,
        sample_mask=sample_mask,
        threshold=threshold,
        foreground=foreground,
        run_length=run_length,
        threads=threads,
    ).model


def fit_images(
    training: Sequence[Image],
    *,
    sizes: Sequence[int | None],
    axis: str,
    cliques: str | None,
    ridge: float | None,
    search: bool,
    sample_mask: Image | None,
    threshold: float | None,
    foreground: Foreground,
    run_length: int,
    threads: int | None,
    advance: Progress = lambda share: None,
) -> Fitted:
    check_choice("axis", axis, ("auto", *AXES))
    may_discount, ridge = ridge is None, _RIDGE if ridge is None else ridge
    check_number("ridge", ridge, 0, 1e12)
    check_integer("run length", run_length, 1, MAX_SIDE)
    textures, levels = _read_training(training, threshold, sample_mask)
    first = textures[0]
    palette = make_palette(levels, first)
    rule = choose_rule(palette, foreground=foreground)
    structures = _structures(len(levels), sizes, cliques, search)
    candidates = list(starmap(Candidate, product(structures, AXES if axis == "auto" else [axis])))
    images = [labels_of(texture, levels) for texture in textures]
    ranking: list[dict[str, Any]] = []
    with Workers(threads) as workers, one_thread():
        trainer = Trainer(images, first.name, ridge, workers, advance)
        if search:
            best, optimum, ranking = choose_by_search(trainer, candidates, may_discount)
        else:
            best, optimum = choose_by_realisations(trainer, candidates, may_discount)
        if any(texture.missing is not None for texture in textures):
            used = trainer.likelihood(best).pixels / sum(np.sum(image >= 0) for image in images)
            if used < 0.5:
                warn(
                    f"{first.name}: only {used:.1%} of the known pixels lie far enough from a gap "
                    "to be learnt from; a lower -k and -r would use more."
                )
    if not optimum.converged:
        warn(f"{first.name}: the fit did not converge; a larger --ridge makes it easier.")
    threshold = None if threshold is None else float(threshold)
    properties = measure(first, rule, run_length)
    model = MdmcModel(
        best.structure,
        best.axis,
        optimum.potentials.reshape(-1, best.structure.r + 1),
        palette,
        Training(first.name, first.shape, threshold, rule, int(run_length), properties),
        float(ridge),
        best.top_weight,
        optimum.log_likelihood,
        optimum.converged,
    )
    return Fitted(model, textures, ranking)


def _read_training(
    training: Sequence[Image], threshold: float | None, sample_mask: Image | None
) -> tuple[list[Texture], NDArray]:
    """The images, all stored alike, and their colours."""
    textures = [as_texture(image, "the training image") for image in training]
    if threshold is not None:
        textures = [make_binary(texture, threshold) for texture in textures]
    for texture in textures[1:]:
        if texture.storage.is_grid != textures[0].storage.is_grid:
            raise TexsynError(
                f"{texture.name}: one of this and {textures[0].name} is a picture and the other a "
                "grid of codes; save both in the same format."
            )
    textures = prepare_job(textures, kind="continuous", sample_mask=sample_mask).samples
    levels = find_levels(textures)
    if levels is None or len(levels) > MAX_COLOURS:
        raise _too_many_levels(textures)
    if len(levels) == 1:
        cause, remedy = "is", "give an image of two colours or more"
        if threshold is not None:
            cause, remedy = f"cut at {threshold:g}, is", "give a --threshold between its levels"
        raise TexsynError(
            f"{textures[0].name}: {cause} {level_text(levels[0])} all over; {remedy}."
        )
    return textures, levels


def _too_many_levels(textures: Sequence[Texture]) -> TexsynError:
    def count(pixels: NDArray) -> int:
        if pixels.shape[1] == 1:
            return len(np.unique(pixels))
        ordered = pixels[np.lexsort(pixels.T)]
        return 1 + int((ordered[1:] != ordered[:-1]).any(axis=1).sum())

    counts = [count(texture.known_pixels()) for texture in textures]
    worst, levels, verb = textures[int(np.argmax(counts))], max(counts), "has"
    if levels <= MAX_COLOURS:
        levels = count(np.concatenate([texture.known_pixels() for texture in textures]))
        verb = "and the other images have"
    otsu = choose_rule(worst, kind="continuous").threshold
    return TexsynError(
        f"{worst.name}: {verb} {levels:,} levels, but the model takes 2 to {MAX_COLOURS} colours; "
        f"make it binary with --threshold (Otsu's is {otsu:.6g})."
    )


def _structures(
    colours: int, sizes: Sequence[int | None], cliques: str | None, search: bool
) -> list[Structure]:
    """What was given, with the usual value or the searched ones for the rest."""
    kinds = [cliques]
    if cliques is None:
        kinds = ["mixed"] if colours > 2 else list(CLIQUE_KINDS[: 1 + search])
    most = min(_USUAL[0], largest_k(colours, _QUICK_PATTERNS))
    if search:
        most = max(most, largest_k(colours, _SEARCHED_PATTERNS))
    elif sizes[0] is None and most < _USUAL[0]:
        log.info("k is %d, to keep a fit of %d colours quick; -k sets it", most, colours)
    structures = []
    for (k, r, d), kind in product(_SEARCHED if search else [_USUAL], kinds):
        usual = min(k, most), r, d
        k, r, d = (own if given is None else given for own, given in zip(usual, sizes, strict=True))
        structures.append(Structure(colours, k, r, d, str(kind)))
    return list(dict.fromkeys(structures))
