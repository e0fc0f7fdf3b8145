"""The public functions of `multiscale`, which turn its keywords into a problem and a method."""

import numbers
from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike

from texsyn.data.constraints import prepare_job
from texsyn.data.errors import OptionError, check_choice
from texsyn.data.named_codes import Codes
from texsyn.data.points import Points
from texsyn.data.source_map import SourceMap
from texsyn.data.texture import Image, as_list
from texsyn.ensemble.ensemble import Ensemble, generating
from texsyn.ensemble.sampler import Sampler
from texsyn.methods.multiscale.balance import shares_text
from texsyn.methods.multiscale.choice import (
    check_fit,
    choose_method,
    has_gaps_in_data,
    method_named,
    usual_method,
)
from texsyn.methods.multiscale.coherent import Coherent
from texsyn.methods.multiscale.direct import Direct
from texsyn.methods.multiscale.guides import choose_guide_weight, guide_pairs, match_guide
from texsyn.methods.multiscale.material import Material
from texsyn.methods.multiscale.method import Method
from texsyn.methods.multiscale.paget import Paget
from texsyn.methods.multiscale.pieces import cut_pieces
from texsyn.methods.multiscale.posing import pose_problem, with_classes_found
from texsyn.methods.multiscale.problem import Wrap
from texsyn.methods.multiscale.sampler import Multiscale
from texsyn.methods.multiscale.solid import Solid
from texsyn.methods.multiscale.zones import find_zones

Samples = Image | Sequence[Image]


@generating("multiscale")
def multiscale(
    samples: Samples,
    *,
    shape: tuple[int, ...] | str | None = None,
    method: str = "auto",
    patch: int | None = None,
    radius: int | None = None,
    levels: int | None = None,
    xi: float | None = None,
    bandwidth: float | str | None = None,
    tile: bool = False,
    tile_axis: str | Sequence[str] | None = None,
    augment: str | None = None,
    layer: Samples | None = None,
    blend: bool | None = None,
    normals: str = "auto",
    kind: str = "auto",
    fill: Image | None = None,
    hole: Image | str | None = None,
    grow: int | None = None,
    points: Points | ArrayLike | None = None,
    codes: Codes | None = None,
    sample_mask: Image | None = None,
    active: Image | None = None,
    origin: Sequence[float] | None = None,
    spacing: Sequence[float] | None = None,
    proportions: str | Mapping[float | str, float] | None = None,
    soft: Mapping[float | str, Image] | None = None,
    guide: tuple[Image, Image] | Sequence[tuple[Image, Image]] | None = None,
    guide_weight: float | None = None,
    rotate: float | Image | None = None,
    scale: float | str | Image | None = None,
    force: bool = False,
    seed: int | None = None,
    first: int = 0,
    count: int | None = None,
    threads: int | None = None,
) -> Sampler:
    """Make new texture of any size, a tile, a volume, or the inside of a hole.

    Unless it is blended, turned, scaled or put on the trend round a gap in data, every pixel of the
    result is a pixel of a sample.

    Parameters
    ----------
    samples : Texture or array of shape ([planes,] rows, columns[, channels]), or a list of them
        What to learn from. Missing pixels are left out.
    shape : tuple of int or str, optional
        The result's ([planes,] rows, columns); the first sample's by default, and twice those for
        "2x". With planes and one two-dimensional sample, the result's sections look like it all
        three ways. Three such samples are the xy, xz and yz sections.
    method : {"auto", "coherent", "direct", "solid", "paget"}, default "auto"
        "coherent" copies patches, and suits pictures. "direct" makes one cell at a time, and
        suits ensembles through data, and gaps in data. "solid" builds a volume from sections.
        "auto" takes the one that suits the job, and warns if `patch`, `radius` or `levels` rules
        that one out. "paget" draws from an exact kernel law (Truquet, section 5.1), and is far
        slower.
    patch : int, optional
        For "coherent": about how many pixels across a copied piece is. Smaller is more novel, and
        larger keeps more structure. By default it is chosen from the samples.
    radius : int, optional
        For "coherent" and "paget": the pixels compared on each side; chosen by default.
    levels : int, optional
        For "coherent" and "paget": the levels of the pyramid; chosen by default.
    xi : float, optional
        For "paget": how fast the pixels' temperature falls; -1 by default.
    bandwidth : float, "ar", "cv" or "local", optional
        For "paget": the kernel's width in standard deviations of the sample, or a rule. By default
        it is "local", or 0.1 in a call that gives `radius`, `levels` or `xi`.
    tile : bool, default False
        Make the result wrap without a seam.
    tile_axis : "x", "y", "z" or a list of them, optional
        Wrap along these axes only.
    augment : {"flips", "rotations", "both"}, optional
        Also learn from the samples' mirror images, their quarter turns, or both.
    layer : Texture or array, or a list of them, optional
        Further maps of the same material, of the sample's size or a whole multiple or fraction.
        All are matched and made together. With several samples, a layer takes one image for each.
    blend : bool, optional
        Level the steps at seams, at a hole's rim and at points. By default it is on only with
        `layer`, and for continuous `points`. Categories are never blended. With it, a `hole` takes
        in all of its mask's soft edge. Gaps in data follow their trend, and are levelled if the
        data are smooth, unless this is False.
    normals : {"auto", "opengl", "directx", "none"}, default "auto"
        Which way a normal map's green points, as in `remap`.
    kind : {"auto", "categorical", "continuous"}, default "auto"
        Categories are compared by equality. "auto" takes at most 16 distinct values as such.
    fill : Texture or array, optional
        An image whose missing values are made, and whose others are kept. With a larger `shape`
        it is extended on all sides. The gaps of data, such as a grid or a map of classes, are
        predicted: measurements follow the trend round each gap.
    hole : Texture, array, "alpha" or "rim", optional
        The true or white pixels of this mask, the transparent ones, or a band along the edges are
        made anew in `fill`, or else in the first sample.
    grow : int, optional
        Widen the hole by this many pixels.
    points : Points or array, optional
        Values that every realisation holds: from `read_points`, or rows of ([plane,] row, column,
        value...). NaN stands for a variable that a point does not give.
    codes : dict or "NAME=CODE,...", optional
        The code of each name in a column of text of `points`. Letter case does not matter.
    sample_mask : Texture or array of the first sample's shape, optional
        Only its true or white pixels are learnt from.
    active : Texture or array of the result's shape, optional
        Only its true or white cells are made. The others are NaN, or masked if the type has none.
    origin, spacing : (x, y[, z]), optional
        The outer corner of the first cell and the size of a cell. By default they are those of
        `fill`, or of a grid of the result's shape such as `active`, or else the sample's. They
        place the points of `read_points`, and a `Realisation` keeps them.
    proportions : "sample", "free" or dict, optional
        Hold the shares of the categories (or the histogram) near the sample's, leave them to
        chance and the data, or aim at {code: share}. The default is "free" with `points`, `soft`
        or `guide`, and where "direct" fills gaps in data. Otherwise it is "sample". In a volume,
        free shares may lean gently to the sample's, and the report then has `shares_lean`.
    soft : dict, optional
        {code: grid of the result's shape}: how probable the code is in each cell, judging by other
        evidence alone. NaN says nothing, and the codes that are not named share the rest.
    guide : (image, image) or a list of such pairs, optional
        One image of the sample's shape, and one that sets the result's. Each part of the result
        is taken from where the sample's guide looks like its own.
    guide_weight : float, optional
        From 0, which ignores the guides, to 1, which follows them at any cost to the texture.
    rotate : float, or Texture or array of the result's shape, optional
        The degrees by which the patterns are turned anticlockwise; in a volume, about z.
    scale : float, "fit", or Texture or array of the result's shape, optional
        The factor by which the patterns are enlarged, from 1/8 to 8. "fit" stretches a regular
        pattern, along each axis, by the least that lets whole periods fill a tile.
    force : bool, default False
        For "paget": run a job even if it is estimated at more than an hour.
    seed : int, optional
        The same seed gives the same result. By default a fresh one is drawn.
    first : int, default 0
        The number of the first realisation. Each depends on the seed and its number alone.
    count : int, optional
        Make this many realisations, stacked on a new first axis.
    threads : int, optional
        One for each usable core by default. It changes the speed, never the result.

    Returns
    -------
    ndarray of shape ([count,] [planes,] rows, columns[, channels])
        It has the sample's type. With `layer` it is a tuple of such arrays: the sample's, and
        then each layer's.

    See Also
    --------
    Ensemble : The chosen parameters, the report, and realisations one at a time.

    Examples
    --------
    >>> texsyn.multiscale(gravel, shape=(100, 150), tile=True, seed=1).shape
    (100, 150)
    """
    # 1. Check the inputs against each other.
    named = method_named(method)
    pairs = guide_pairs(guide)
    if shape is None and fill is None and pairs:
        shape = pairs[0].of_output.shape
    wrap = _wrapped_axes(tile, tile_axis)
    job = prepare_job(
        as_list(samples),
        shape=shape,
        kind=kind,
        fill=fill,
        hole=hole,
        grow=grow,
        feather=layer is not None if blend is None else blend,
        points=points,
        codes=codes,
        sample_mask=sample_mask,
        active=active,
        origin=origin,
        spacing=spacing,
        output_grids=[
            *(soft.values() if isinstance(soft, Mapping) else ()),
            *(pair.of_output for pair in pairs),
            rotate,
            scale,
        ],
        is_scaled=scale is not None,
        wrap=wrap,
        general=named is None or not named.is_exact,
    )
    if len(job.canvas.shape) == 2:
        if wrap[0] and not tile:
            raise OptionError("a picture has no z axis; give --tile-axis x or y.")
        wrap = False, wrap[1], wrap[2]
    guides = [match_guide(pair, job.samples, job.canvas.lattice) for pair in pairs]

    # 2. Choose the method, which must support every one of these keywords that was given.
    refusable = {
        "radius": radius,
        "levels": levels,
        "patch": patch,
        "xi": xi,
        "bandwidth": bandwidth,
        "tile_axis": tile_axis,
        "layer": layer,
        "active": active,
        "points": points,
        "fill": fill,
        "hole": hole,
        "augment": augment,
        "blend": blend,
        "guide": guide,
        "guide_weight": guide_weight,
        "soft": soft,
        "proportions": proportions,
        "rotate": rotate,
        "scale": scale,
    }
    given = [keyword for keyword, value in refusable.items() if value is not None]
    has_points = job.canvas.points is not None
    has_data = has_points or soft is not None
    has_gaps = has_gaps_in_data(job, wrap)
    usual = usual_method(
        job, guides, has_data=has_data, has_gaps=has_gaps, has_free_shares=proportions == "free"
    )
    fits_pattern = isinstance(scale, str)
    if fits_pattern and usual is Direct:
        usual = Coherent  # the one method that keeps a pattern
    method_class = choose_method(named, usual, given, has_data)
    guide_weight = choose_guide_weight(guide_weight, guides)
    if isinstance(scale, str):
        check_choice("scale", scale, ("fit",))
        check_fit(method_class, given, wrap, job, rotate)
    chosen: Method
    if method_class is Coherent:
        chosen = Coherent(patch, radius, levels, guide_weight, fits_pattern)
    elif method_class is Direct:
        chosen = Direct(guide_weight)
    elif method_class is Solid:
        chosen = Solid()
    else:
        chosen = Paget(radius, levels, xi, bandwidth, count, threads, force, first, sample_mask)

    # 3. Settle the defaults that depend on the job and the method.
    if proportions is None:
        is_predicting = has_data or (has_gaps and not chosen.copies_patches)
        proportions = "free" if is_predicting or guides or chosen.is_exact else "sample"
    # Points and guides speak of whole values, so they cannot steer the detail alone.
    is_unsteered = not (has_data or guides or chosen.is_exact)
    follows_trend = has_gaps and is_unsteered and (blend is None or bool(blend))
    if follows_trend and kind == "auto" and not chosen.copies_patches:
        job = with_classes_found(job)
    if blend is None:
        has_measurements = has_points and any(v.categories is None for v in job.variables)
        blend = (has_measurements or layer is not None) and "blend" in chosen.supports
    learns_near_hole = not (chosen.is_exact or any(wrap) or guides) and sample_mask is None

    # 4. Cut the samples and their layers into pieces, and pose the problem.
    zones = find_zones(job.canvas.lattice, rotate, None if isinstance(scale, str) else scale)
    material = Material(
        job,
        cut_pieces(job, zones.warps, augment, learns_near_hole),
        [] if layer is None else as_list(layer),
        normals=normals,
        kind=kind,
        blend=blend,
        follows_trend=follows_trend,
        threads=threads,
    )
    problem = pose_problem(
        job, material, guides, zones, wrap=wrap, proportions=proportions, soft=soft, blend=blend
    )

    # 5. Describe the keywords for the report.
    if problem.shares is not None:
        proportions = shares_text(problem.shares, job.variables[0])
    described: dict[str, Any] = {
        "tile": bool(tile),
        "augment": augment,
        "proportions": proportions,
        "blend": problem.is_blended or material.follows_trend,
    }
    if tile_axis is not None:
        described["tile_axis"] = "".join(sorted(set(tile_axis)))
    for keyword, value in ("rotate", rotate), ("scale", scale):
        if isinstance(value, str):
            described[keyword] = value
        elif value is not None:
            described[keyword] = float(value) if isinstance(value, numbers.Real) else "map"
    return Multiscale(problem, chosen, described)


def multiscale_map(
    samples: Samples,
    *,
    seed: int | None = None,
    first: int = 0,
    threads: int | None = None,
    **options: Any,
) -> SourceMap:
    """Find where each pixel of `multiscale` comes from, so that `remap` can replay it.

    Parameters
    ----------
    samples, seed, first, threads, **options
        As in `multiscale`, but without `count`.

    Returns
    -------
    SourceMap

    Examples
    --------
    >>> source_map = texsyn.multiscale_map(gravel, shape=(100, 150), seed=1)
    >>> source_map.row.shape
    (100, 150)
    """
    if "count" in options:
        raise OptionError("a map is of one realisation; choose it with first, and give no count.")
    (realisation,) = Ensemble(
        multiscale, samples, seed=seed, first=first, threads=threads, source_maps=True, **options
    )
    assert realisation.source_map is not None
    return realisation.source_map


def _wrapped_axes(tile: bool, tile_axis: str | Sequence[str] | None) -> Wrap:
    axes = [tile_axis] if isinstance(tile_axis, str) else tile_axis or []
    for axis in axes:
        check_choice("tile_axis", axis, ("x", "y", "z"))
    if tile and axes:
        raise OptionError("--tile wraps every axis; give either it or --tile-axis.")
    return (True, True, True) if tile else ("z" in axes, "y" in axes, "x" in axes)
