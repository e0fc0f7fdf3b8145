"""What each map of a material holds, and the material under raking light."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePath

import numpy as np
from numpy.typing import NDArray

from texsyn.data.categories import find_categories
from texsyn.data.normal_maps import VectorCoding, find_convention, vector_coding
from texsyn.data.texture import Texture
from texsyn.measure.foreground import Rule
from texsyn.measure.plots.views import View, colour_view, picked

# These are the words by which libraries of materials name their maps.
_NAMES = {
    "height": r"height(map)?|disp(lace(ment)?)?|bump(map)?",
    "colour": r"(base)?colou?r|col|albedo|diff(use)?",
    "other": r"rough(ness)?|gloss(iness)?|smoothness|ao|(ambient)?occlusion|metal(lic|ness)?|"
    r"spec(ular)?|opacity|alpha|mask|emissi(on|ve)|cavity|arm|orm|normal|nor|nrm",
}
# The light comes from the top left, so that seams along both axes show, and stands this low.
_ELEVATION = np.radians(25)
# A height map has no unit, so the source's slopes are scaled to this root mean square. Few slopes
# are then steep enough to lie in full shadow.
_TYPICAL_SLOPE = 0.3
# A shadow keeps a little of its colour, and level ground leaves room for slopes to be brighter.
_AMBIENT, _DIRECT = 0.25, 0.7
_CLAY = (0.7, 0.7, 0.7, 1)  # Without a colour map, the surface is an opaque light grey.
_SURVEYED_LINES = 512  # This many rows and columns are enough to find a typical slope.
_LEAST_UPWARD = 0.1  # A normal that lies flatter than this would give a boundless slope.


@dataclass(frozen=True)
class MaterialMap:
    source: Texture
    rule: Rule
    is_picture: bool
    holds: str
    """A key of `_NAMES`, a normal map's convention, or "" if nothing tells."""

    @cached_property
    def coding(self) -> VectorCoding:
        """How a normal map stores its vectors. Finding that may read the whole source."""
        return vector_coding(self.source)

    def view(self, texture: Texture) -> View:
        return colour_view(texture, self.source, self.rule, self.holds in ("colour", ""))


def material_maps(
    sources: Sequence[Texture], rule: Rule, kind: str, normals: str
) -> list[MaterialMap]:
    """Judge each map by its pixels and name. `rule` and `kind` hold for the first one."""
    maps: list[MaterialMap] = []
    for source in sources:
        is_grid = source.storage.is_grid
        is_continuous = find_categories([source], "auto" if maps or is_grid else kind) is None
        holds = _named_content(source.name)
        # A photograph may be called rough_stone.png or speed_bump.png.
        if not _is_grey(source) and (holds != "other" or not maps):
            holds = "colour"
        elif not (holds or is_continuous):  # a mask or a pattern of a few shades is no height
            holds = "other"
        convention = None if normals == "none" else find_convention(source)
        if normals in ("opengl", "directx") and (convention or len(sources) == 1):
            convention = normals if source.channels > 1 else None
        its_rule = Rule("shades") if maps else rule
        is_picture = is_continuous and not is_grid
        maps.append(MaterialMap(source, its_rule, is_picture, convention or holds))
    return maps


def _named_content(path: str) -> str:
    """The last telling word decides, as in metal_plate_disp_2k.png or RoughWallHeight.png."""
    for word in reversed(re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", PurePath(path).stem)):
        for content, pattern in _NAMES.items():
            if re.fullmatch(pattern, word.lower()):
                return content
    return ""


def _is_grey(texture: Texture) -> bool:
    pixels = texture.pixels
    return texture.channels < 3 or np.array_equal(pixels[..., 0], pixels[..., 2], equal_nan=True)


def choose_lit(maps: Sequence[MaterialMap]) -> tuple[int | None, int | None]:
    """The numbers of the map that gives the relief, and of the one that gives its colour."""

    def holding(*contents: str) -> list[int]:
        return [number for number, one in enumerate(maps) if one.holds in contents]

    reliefs = holding("opengl", "directx") + holding("height")
    colours = holding("colour") + holding("")
    if maps[0].is_picture:  # a spare grey map whose name says nothing is most likely the height
        reliefs += [number for number in holding("") if number != colours[0]]
    return next(iter(reliefs), None), next(iter(colours), None)


def lit_view(
    relief: MaterialMap, texture: Texture, colours: View | None, wrap: Sequence[bool] = ()
) -> View:
    """The source of `relief`, or a result of it, under raking light on the source's scale."""
    lines = (np.arange(0, side, -(-side // _SURVEYED_LINES)) for side in relief.source.shape)
    steepness = np.hypot(*_slopes(relief, relief.source, (), *lines), dtype=float)
    typical = np.sqrt(np.square(steepness).mean())
    gain = float(_TYPICAL_SLOPE / (typical or _TYPICAL_SLOPE))
    shape = texture.shape if colours is None else max(texture.shape, colours.shape)

    def read(rows: NDArray, columns: NDArray) -> NDArray[np.float32]:
        def at_size(size: Sequence[int]) -> tuple[NDArray, NDArray]:
            return rows * size[0] // shape[0], columns * size[1] // shape[1]

        down, across = (
            gain * slope for slope in _slopes(relief, texture, wrap, *at_size(texture.shape))
        )
        # This is Lambert's law, as a share of the light on level ground.
        facing = 1 + (down + across) / float(np.sqrt(2) * np.tan(_ELEVATION))
        light = np.maximum(facing, 0) / np.sqrt(1 + down**2 + across**2)
        if colours is None:
            shown = np.full((*light.shape, 4), _CLAY, np.float32)
        else:
            shown = colours.read(*at_size(colours.shape))
        shaded = shown[..., :3] * (_AMBIENT + _DIRECT * light[..., None])
        shown[..., :3] = np.minimum(shaded, shown[..., 3:])
        return shown

    return View(shape, read)


@np.errstate(all="ignore")  # a missing pixel may hold anything
def _slopes(
    relief: MaterialMap, texture: Texture, wrap: Sequence[bool], rows: NDArray, columns: NDArray
) -> NDArray:
    """How fast the surface rises downward and to the right. It is level where that is unknown."""

    def values(rows: NDArray, columns: NDArray) -> NDArray:
        part = picked(texture, rows, columns)
        return np.where(part.known[..., None], part.pixels.astype(np.float32), np.nan)

    def moved(axis: int, step: int) -> NDArray:
        lines, side = (rows, columns)[axis] + step, texture.shape[axis]
        return lines % side if wrap and wrap[axis] else lines.clip(0, side - 1)

    if relief.holds in ("opengl", "directx"):
        coding = relief.coding
        red, green, *blue = np.moveaxis((values(rows, columns) - coding.middle) / coding.unit, 2, 0)
        upward = blue[0] if coding.components == 3 else np.sqrt(1 - red**2 - green**2)
        down = green if relief.holds == "opengl" else -green
        slopes = np.stack([down, -red]) / np.fmax(upward, _LEAST_UPWARD)
    else:
        down = values(moved(0, 1), columns) - values(moved(0, -1), columns)
        across = values(rows, moved(1, 1)) - values(rows, moved(1, -1))
        slopes = np.stack([down[..., 0], across[..., 0]]) / (2 * texture.white)
    return np.nan_to_num(slopes, copy=False, posinf=0, neginf=0)
