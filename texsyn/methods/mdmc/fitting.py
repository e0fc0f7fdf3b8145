"""mdmc_fit: list the candidate models for some training images, and choose the best."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from texsyn.core.blas import one_thread
from texsyn.core.workers import Workers
from texsyn.data.categories import category_text, distinct_pixels, find_categories
from texsyn.data.constraints import prepare_job
from texsyn.data.errors import TexsynError, check_choice, check_integer, check_number, warn
from texsyn.data.limits import MAX_SIDE, check_threads
from texsyn.data.meaning import in_terms_of
from texsyn.data.texture import Image, Mask, Texture, as_list, as_texture
from texsyn.ensemble.sampler import Progress
from texsyn.measure.foreground import Foreground, choose_rule
from texsyn.measure.properties import measure_texture
from texsyn.methods.mdmc.cliques import AXES, MAX_COLOURS
from texsyn.methods.mdmc.fitter import Candidate, Fitter
from texsyn.methods.mdmc.images import labels_of, make_binary, make_palette
from texsyn.methods.mdmc.likelihood import near_gaps
from texsyn.methods.mdmc.model import MdmcModel
from texsyn.methods.mdmc.optimiser import TOLERANCE, Optimum
from texsyn.methods.mdmc.record import Training
from texsyn.methods.mdmc.selection import select_cliques
from texsyn.methods.mdmc.settings import RIDGE, list_structures, next_option

_FEW_USED = 0.5  # warn if gaps leave less than this round share of the known pixels usable
# The image's edge cuts short every run in the first r lines, and the model takes those for the
# short runs of thin objects. Discounting the lines helps some textures and harms others, so both
# are tried. This weight is a round guess: small, but enough to learn how an image starts.
_TOP_DISCOUNT = 0.05
_VERDICT_SHARE = 0.1  # about this share of the progress bar goes to judging the final model
_FEWEST_PIXELS = 32  # a round guess at the fewest pixels that are worth fitting or scoring
_LARGEST_SQUARE = 64  # a round limit on the held-out squares' side, to spread them all over
log = logging.getLogger("texsyn")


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
    progress: Progress | None = None,
) -> MdmcModel:
    """Fit a multidimensional Markov chain to images of 2 to 8 colours.

    Each line of pixels is a Markov field, given the lines before it. The fit maximises the exact
    log-likelihood, less `ridge` / 2 times the sum of the squared potentials.

    Parameters
    ----------
    training : Texture or array of shape (rows, columns[, channels]), or a list of them
        Missing pixels are not learnt from.
    k : int, optional
        How far a pixel sees along its own line: 4, or 6 with selected cliques, and less if there
        are many colours.
    r : int, optional
        How many earlier lines it sees; 4 by default.
    d : int, optional
        The most pixels in a clique; 4 by default.
    axis : {"auto", "rows", "columns"}, default "auto"
        Which way the lines run. "auto" keeps the one whose realisations match better.
    cliques : {"uniform", "mixed", "selected"}, optional
        "uniform" cliques have one colour, and are the default for two colours. "mixed" adds pairs
        of unlike colours, and is the default for more. "selected" lets the images choose among
        the cliques of any colours, and keeps those that pay for their parameters.
    ridge : float, optional
        By default it is 0.1, and the first `r` lines are discounted if that makes better
        realisations. 0 is plain maximum likelihood.
    search : bool, default False
        Choose by trial whichever of k, r, d, axis and cliques are not given.
    sample_mask : Texture or array of the first image's rows and columns, optional
        Only its true or white pixels are learnt from.
    threshold : float, optional
        Make the images binary at this luminance first.
    foreground : "black", "white" or a code, optional
        What counts as black in the nine properties that the model records, as in `stats`.
    run_length : int, default 4
        The length of the runs that `vq` and `hq` count there.
    threads : int, optional
        One for each usable core by default. It changes the speed, never the result.
    progress : callable, optional
        Is called with each further share of the work done.

    Returns
    -------
    MdmcModel
        Its `nine_properties` says how many of them its realisations reproduce.

    Warns
    -----
    TexsynWarning
        If the images are far from typical of the realisations. It names what to try next.

    References
    ----------
    The model is Qian and Titterington's (1991); docs/mdmc.md gives its cliques.

    Examples
    --------
    >>> model = texsyn.mdmc_fit(channels, axis="rows")
    >>> model.parameters["axis"], model.nine_properties["far_from_typical"]
    ('rows', False)
    """
    check_threads(threads)
    check_choice("axis", axis, ("auto", *AXES))
    may_discount = ridge is None
    ridge = RIDGE if ridge is None else ridge
    check_number("ridge", ridge, 0, 1e12)
    check_integer("run length", run_length, 1, MAX_SIDE)
    textures, colours = _prepare_training(as_list(training), threshold, sample_mask)
    first = textures[0]
    palette = make_palette(colours, first)
    rule = choose_rule(palette, foreground=foreground)
    structures = list_structures(len(colours), (k, r, d), cliques, search)
    axes = AXES if axis == "auto" else [axis]
    candidates = [Candidate(*pair) for pair in product(structures, axes)]
    images = [labels_of(texture, colours) for texture in textures]
    ranking: list[dict[str, Any]] = []
    with Workers(threads) as workers, one_thread():
        fitter = Fitter(images, first.name, ridge, workers, progress or (lambda share: None))
        choosing = fitter.part(1 - _VERDICT_SHARE)
        if search:
            best, optimum, ranking = _choose_by_search(choosing, candidates, may_discount)
        else:
            best, optimum = _choose_by_realisations(choosing, candidates, may_discount)
        likelihood = fitter.likelihood(best._replace(top_weight=1.0))
        log_likelihood = likelihood.evaluate(optimum.potentials)[0]
        verdict = fitter.part(_VERDICT_SHARE).verdict(best, optimum.potentials, run_length)
    used = likelihood.pixels / sum(np.sum(image >= 0) for image in images)
    if used < _FEW_USED:
        warn(
            f"{first.name}: only {used:.1%} of the known pixels lie far enough from a gap "
            "to be learnt from; a lower -k and -r would use more."
        )
    if not optimum.converged:
        warn(f"{first.name}: the fit did not converge; a larger --ridge makes it easier.")
    if verdict["far_from_typical"]:
        option = next_option(len(colours), (k, r, d), cliques, search, axis, ridge)
        # A larger model would lose still more pixels to the gaps.
        either = f"{option}, or " if option and used >= _FEW_USED else ""
        warn(
            f"{first.name}: is far from typical of the model, which reproduces "
            f"{verdict['reproduced']} of the nine properties (not {', '.join(verdict['missed'])}); "
            f"try {either}`texsyn multiscale`, which keeps shapes."
        )
    threshold = None if threshold is None else float(threshold)
    properties = measure_texture(first, rule, run_length)
    return MdmcModel(
        best.structure,
        best.axis,
        optimum.potentials.reshape(-1, best.structure.r + 1),
        palette,
        Training(first.name, first.shape, threshold, rule, int(run_length), properties),
        float(ridge),
        best.top_weight,
        log_likelihood,
        optimum.converged,
        tuple(textures),
        tuple(ranking),
        verdict,
    )


def _prepare_training(
    training: Sequence[Image], threshold: float | None, sample_mask: Image | None
) -> tuple[list[Texture], NDArray]:
    """Check the training images, and return them, all stored alike, with their colours."""
    textures = [as_texture(image, "the training image") for image in training]
    if threshold is not None:
        # The threshold is in the terms of the first image.
        textures = [make_binary(in_terms_of(one, textures[0]), threshold) for one in textures]
    for texture in textures[1:]:
        if texture.storage.is_grid != textures[0].storage.is_grid:
            raise TexsynError(
                f"{texture.name}: one of this and {textures[0].name} is a picture and the other a "
                "grid of codes; save both in the same format."
            )
    textures = prepare_job(textures, kind="continuous", sample_mask=sample_mask).samples
    colours = find_categories(textures)
    if colours is None or len(colours) > MAX_COLOURS:
        raise _too_many_colours(textures)
    if len(colours) == 1:
        cause, remedy = "is", "give an image of two colours or more"
        if threshold is not None:
            cause, remedy = f"cut at {threshold:g}, is", "give a --threshold between its levels"
        raise TexsynError(
            f"{textures[0].name}: {cause} {category_text(colours[0])} all over; {remedy}."
        )
    return textures, colours


def _too_many_colours(textures: Sequence[Texture]) -> TexsynError:
    counts = [len(distinct_pixels(texture.known_pixels())) for texture in textures]
    worst = textures[int(np.argmax(counts))]
    colours, verb = max(counts), "has"
    if colours <= MAX_COLOURS:
        pixels = np.concatenate([texture.known_pixels() for texture in textures])
        colours = len(distinct_pixels(pixels))
        verb = "and the other images have"
    otsu = choose_rule(worst, kind="continuous").threshold
    return TexsynError(
        f"{worst.name}: {verb} {colours:,} levels, but the model takes 2 to {MAX_COLOURS} colours; "
        f"make it binary with --threshold (Otsu's is {otsu:.6g})."
    )


def _choose_by_realisations(
    fitter: Fitter, candidates: Sequence[Candidate], may_discount: bool
) -> tuple[Candidate, Optimum]:
    """Fit the candidate whose realisations match best, which likelihoods may fail to show."""
    usable = [candidate for candidate in candidates if fitter.likelihood(candidate).pixels]
    if not usable:
        structure = candidates[0].structure
        raise TexsynError(
            f"{fitter.name}: the gaps leave no whole neighbourhood of {2 * structure.k + 1} by "
            f"{structure.r + 1} pixels to learn from; use a wider sample mask, or lower -k and -r."
        )
    weights = (1.0, _TOP_DISCOUNT) if may_discount else (1.0,)
    step = fitter.part(1 / (len(usable) * len(weights) + 1))
    fits: dict[Candidate, NDArray] = {}
    for candidate in usable:
        potentials = None
        for top_weight in weights:
            fitted, potentials = _rough_fit(
                step, candidate._replace(top_weight=top_weight), potentials
            )
            fits[fitted] = potentials
    best = next(iter(fits))
    if len(fits) > 1:
        errors = {fitted: fitter.mismatch(fitted, fits[fitted]) for fitted in fits}
        for (_, axis, top_weight), error in errors.items():
            log.debug("along %s, top weight %g: mismatch %.3f", axis, top_weight, error)
        best = min(errors, key=errors.__getitem__)
    return best, step.fit(best, fits[best], TOLERANCE)


def _choose_by_search(
    fitter: Fitter, candidates: Sequence[Candidate], may_discount: bool
) -> tuple[Candidate, Optimum, list[dict[str, Any]]]:
    """Rank the candidates by held-out likelihood and by mismatch; fit the best by both ranks."""
    reach = max(max(structure.k, structure.r) for structure, *_ in candidates)
    squares = [_held_out_squares(image.shape) for image in fitter.images]
    pairs = list(zip(fitter.images, squares, strict=True))
    # Every candidate is scored on the same pixels.
    scored = [held_out & ~near_gaps(image, reach, reach, reach) for image, held_out in pairs]
    step = fitter.part(1 / (2 * len(candidates) + 1))
    on_rest = replace(step, images=[np.where(held_out, -1, image) for image, held_out in pairs])
    rows: list[dict[str, Any]] = []
    for candidate in candidates:
        parts = on_rest.likelihood(candidate), fitter.likelihood(candidate, scored)
        if min(part.pixels for part in parts) < _FEWEST_PIXELS:
            raise TexsynError(
                f"{fitter.name}: has too few pixels to hold some out; "
                "give a larger image, or leave out --search."
            )
        fitted, potentials = _rough_fit(on_rest, candidate)
        test = fitter.likelihood(fitted, scored)
        row: dict[str, Any] = fitted.structure.settings(fitted.axis)
        row["parameter_count"] = fitted.structure.parameter_count
        row["held_out"] = test.evaluate(potentials)[0] / test.pixels
        row["mismatch"] = fitter.mismatch(fitted, step.fit(fitted, potentials).potentials)
        log.debug("tried %s", row)
        rows.append(row)
    scores = np.array([(-row["held_out"], row["mismatch"]) for row in rows])
    ranks = scores.argsort(axis=0, kind="stable").argsort(axis=0)
    order = np.lexsort((ranks[:, 1], ranks.sum(axis=1)))
    best, optimum = _choose_by_realisations(step, [candidates[order[0]]], may_discount)
    return best, optimum, [{"rank": place, **rows[i]} for place, i in enumerate(order, 1)]


def _rough_fit(
    fitter: Fitter, candidate: Candidate, start: NDArray | None = None
) -> tuple[Candidate, NDArray]:
    """The candidate with its cliques settled, and potentials that are good enough to compare."""
    if candidate.structure.kind == "selected":
        return select_cliques(fitter, candidate)
    return candidate, fitter.fit(candidate, start).potentials


def _held_out_squares(shape: tuple[int, ...]) -> Mask:
    """A mask of about a quarter of the image, in squares so that neither axis is favoured."""
    side = min(max(1, min(shape) // 4), _LARGEST_SQUARE)
    down, across = ((np.arange(length) + side // 2) // side % 2 == 1 for length in shape)
    return down[:, None] & across
