"""A resampler's inputs, checked against each other and reduced to a `Job`.

A sample's `missing` cells may not be learnt from, and a canvas's `known` values may not change.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from texsyn.data.canvas import Canvas, make_canvas, output_lattice
from texsyn.data.categories import find_categories, warn_of_many_codes
from texsyn.data.conversion import common_form, same_picture, stored_like
from texsyn.data.errors import OptionError, TexsynError
from texsyn.data.geometry import Box, as_volume, centred_box, extended, placed
from texsyn.data.limits import MAX_COLOUR_CHANNELS, Shape, asked_shape, check_shape, size_text
from texsyn.data.masks import as_hole, as_mask
from texsyn.data.named_codes import Codes
from texsyn.data.points import Points
from texsyn.data.position import (
    Lattice,
    check_cell_size,
    is_on_map,
    lattice_of,
    lie_alike,
    moved_to,
    with_top_kept,
)
from texsyn.data.texture import Image, Mask, Texture, as_texture
from texsyn.data.variables import Channels, known_channels, split_variables


@dataclass(frozen=True, eq=False)
class Job:
    """What a method learns from, and what it is to make."""

    samples: list[Texture]
    """They all have the channels and type of the canvas."""
    categories: NDArray | None
    """The distinct pixels, as (categories, channels), or None if the samples are continuous."""
    variables: Sequence[Channels]
    canvas: Canvas
    canvas_without_points: Canvas
    fill: Texture | None
    """The image that was given as `fill`, less its hole."""
    kept: Texture | None
    """The image whose known cells are kept: `fill`, or else the first sample if it has a hole."""
    kept_box: Box
    """Where the kept image lies on the canvas."""
    unmasked: Mask | None
    """The first sample's missing cells, without those that a sample mask hides."""
    is_placed: bool
    """The output lies where the user or one of its grids said, and not where a sample does."""

    def with_points(self, points: ArrayLike) -> "Job":
        """The same job with these hard data in place of the user's."""
        return replace(self, canvas=self.canvas_without_points.with_points(points))


def prepare_job(
    samples: Sequence[Image],
    *,
    shape: Shape | str | None = None,
    kind: str = "auto",
    fill: Image | None = None,
    hole: Image | str | None = None,
    grow: int | None = None,
    feather: bool = False,
    points: Points | ArrayLike | None = None,
    codes: Codes | None = None,
    sample_mask: Image | None = None,
    active: Image | None = None,
    origin: Sequence[float] | None = None,
    spacing: Sequence[float] | None = None,
    output_grids: Sequence[object] = (),
    is_scaled: bool = False,
    wrap: Sequence[bool] = (),
    general: bool = False,
) -> Job:
    """Check the inputs and lay out the canvas. The hole and the mask apply to the first sample.

    The output lies at `origin`, or else where the image to fill does, or else `active` or the
    first of `output_grids` that is on the map, or else the sample. With `is_scaled`, the user
    has said how the samples' cells relate to the output's.

    A `general` method also takes volumes, a size larger than the image to fill, and cells of which
    only some variables are known.
    """
    if len(samples) == 0:
        raise OptionError("there is no sample; give at least one.")
    if grow is not None and hole is None:
        raise OptionError("--grow widens a hole; give --hole too, or leave it out.")
    if isinstance(shape, str):
        first = _as_input(samples[0] if fill is None else fill, "the sample", None, general)
        shape = asked_shape(shape, first.shape, first.name)
    shape = None if shape is None else check_shape(shape, volumes=general)
    textures = [_as_input(sample, "the sample", shape, general) for sample in samples]
    kept = None if fill is None else _as_input(fill, "the image to fill", shape, general)
    if hole is not None and kept is None:
        kept = textures[0]
    known = known_channels(kept) if kept is not None and general else None
    if kept is not None and hole is not None:
        gaps = as_hole(hole, kept, grow=grow, wrap=wrap, feather=feather)
        # What is to be painted out of a picture must not be learnt from that picture.
        textures = [t.without(gaps) if same_picture(t, kept) else t for t in textures]
        kept = kept.without(gaps)
        known = None if known is None else known & ~gaps[..., None]
    unmasked = textures[0].missing
    textures = _learnt_from(textures, sample_mask)
    template = kept or common_form(textures)
    textures = [stored_like(texture, template) for texture in textures]
    shape = _output_shape(shape, kept or textures[0], textures)
    box: Box = ()
    if kept is not None and known is not None:
        box = centred_box(kept, shape)
        template, known = extended(kept, shape, box), _padded(known, shape, box)
    elif len(shape) == 3 and not template.is_volume:
        template = as_volume(template)
    unplaced, template = template.storage, with_top_kept(template, shape)
    if kept is None or not is_on_map(kept):
        template = moved_to(template, [active, *output_grids])
    template = placed(template, origin, spacing)
    is_moved = not lie_alike(template.storage, unplaced)
    _check_cell_sizes(textures, template, is_resized=spacing is not None or is_scaled)
    warn_of_many_codes(textures[0], kind)
    categories, variables = find_categories(textures, kind), split_variables(textures, kind)
    canvas = make_canvas(
        template,
        categories,
        shape=shape,
        fill=None if kept is None else template,
        variables=variables if general else None,
        known=known,
        active=None if active is None else _active_cells(active, output_lattice(template, shape)),
    )
    return Job(
        samples=textures,
        categories=categories,
        variables=variables,
        canvas=canvas.with_points(points, codes),
        canvas_without_points=canvas,
        fill=None if fill is None else kept,
        kept=kept,
        kept_box=box,
        unmasked=unmasked,
        is_placed=origin is not None or spacing is not None or is_moved,
    )


def apply_sample_mask(sample: Texture, mask: Image) -> Texture:
    return sample.without(~as_mask(mask, lattice_of(sample), "the sample mask"))


def _as_input(image: Image, role: str, shape: Shape | None, volumes: bool) -> Texture:
    """For a volume's `shape`, an array with more channels than a picture has is a volume too."""
    texture = as_texture(image, role, volumes=volumes)
    is_ambiguous = texture.channels > MAX_COLOUR_CHANNELS and not texture.storage.variables
    if shape is not None and len(shape) == 3 and is_ambiguous and not texture.is_volume:
        return as_texture(replace(texture, missing=None, is_volume=True), volumes=True)
    return texture


def _learnt_from(textures: list[Texture], sample_mask: Image | None) -> list[Texture]:
    if sample_mask is not None:
        textures = [apply_sample_mask(textures[0], sample_mask), *textures[1:]]
    for texture in textures:
        if texture.missing is not None and texture.missing.all():
            raise TexsynError(
                f"{texture.name}: no pixel is left to learn from; "
                "use a smaller hole, a wider sample mask or another sample."
            )
        if texture.is_volume != textures[0].is_volume:
            raise TexsynError(
                f"{texture.name}: is {size_text(texture.shape)}, but {textures[0].name} is "
                f"{size_text(textures[0].shape)}; give only volumes, or only pictures."
            )
    return textures


def _check_cell_sizes(samples: Sequence[Texture], template: Texture, is_resized: bool) -> None:
    """Samples should have the output's cells, or each other's if the user has set the output's."""
    if samples[0].is_volume != template.is_volume:
        return  # the sections that a volume is built from each have their own two axes
    imitated = samples[0] if is_resized else replace(template, name="the output")
    for sample in samples:
        check_cell_size(sample, imitated)


def _output_shape(shape: Shape | None, default: Texture, samples: Sequence[Texture]) -> Shape:
    shape = shape or default.shape
    if len(shape) == 3 and shape[0] == 1 and not (default.is_volume or samples[0].is_volume):
        return shape[1:]  # 250x250x1, as GSLIB writes the size of a flat grid
    if len(shape) == 2 and samples[0].is_volume:
        raise OptionError(
            f"{samples[0].name}: is a volume, but the size is {size_text(shape)}; give --size "
            "XxYxZ, or take one plane with --slice N."
        )
    return shape


def _padded(known: NDArray, shape: Shape, box: Box) -> NDArray:
    padded = np.zeros((*shape, known.shape[-1]), bool)
    padded[box] = known
    return padded


def _active_cells(active: Image, lattice: Lattice) -> NDArray:
    cells = as_mask(active, lattice, "the active mask")
    if not cells.any():
        name = active.name if isinstance(active, Texture) else "the active mask"
        raise TexsynError(f"{name}: has no white cell, so nothing would be made; invert it.")
    return cells
