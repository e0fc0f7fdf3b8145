"""The TIFF tags of GIS programs: position, map projection, no-data and GDAL's metadata.

GDAL's metadata is XML that holds what TIFF has no tag for, such as a band's name, scale and unit.
"""

import html
import json
import math
import re
import struct
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from texsyn.data.errors import warn
from texsyn.data.position import GEOTIFF_STYLE, projection_tags
from texsyn.data.storage import Storage
from texsyn.data.texture import Mask, Texture

_PIXEL_SCALE, _TIE_POINT, _TRANSFORMATION = 33550, 33922, 34264
_KEYS, _METADATA, _NO_DATA, _SENSOR_MODEL = 34735, 42112, 42113, 50844
# The three tags of the map projection, with their types.
_PROJECTION = {_KEYS: "H", 34736: "d", 34737: "s"}
_PIXEL_IS_POINT = [1025, 0, 1, 2]

_ITEM = re.compile(r"<Item\b([^<>]*)>([^<]*)</Item>")
_ATTRIBUTE = re.compile(r'(\w+)="([^"]*)"')
# texsyn adds these items, to place a volume along z and to say that the values are shades.
Z_ORIGIN, Z_SPACING, VALUES = "Z_ORIGIN", "Z_SPACING", "TEXSYN_VALUES"
_NO_DATA_COLOUR = "NODATA_VALUES"
_NOT_NOTES = (Z_ORIGIN, Z_SPACING, VALUES, _NO_DATA_COLOUR)
_BAND_ITEMS = ("DESCRIPTION", "SCALE", "OFFSET", "UNITTYPE", "COLORINTERP")

Tags = dict[int, Any]
Tag = tuple[int, str, Any]
"""A tag's code, its type as `struct` writes it, and its value."""


def is_map(tags: Tags) -> bool:
    """Whether a GIS program wrote the file, so that its samples are data as they stand."""
    return any(code in tags for code in (_TIE_POINT, _TRANSFORMATION, _KEYS, _NO_DATA))


def transparent_cells(texture: Texture) -> Mask | None:
    """The cells that GDAL masks by their alpha. None if it would not look at an alpha band."""
    storage, dtype = texture.storage, texture.values.dtype
    has_alpha = len(storage.roles) == texture.channels in (2, 4) and storage.roles[-1] == "alpha"
    if has_alpha and storage.no_data is None and dtype.name in ("uint8", "uint16"):
        return texture.values[..., -1] == 0
    return None


def read_position(tags: Tags, rows: int, name: str) -> Storage:
    projection = {
        code: tags[code] for code, kind in _PROJECTION.items() if _has_type(tags.get(code), kind)
    }
    no_data = None
    with suppress(KeyError, ValueError):
        mark = float(str(tags[_NO_DATA]).replace(",", "."))
        no_data = math.nan if math.isnan(mark) else mark
    origin, spacing = _position(tags, rows, name) or (None, None)
    unkept = []
    if _TIE_POINT in tags and _PIXEL_SCALE not in tags and origin is None:
        unkept.append("ground control points")
    if _SENSOR_MODEL in tags:
        unkept.append("sensor model (RPC)")
    # A projection is of no use once the position is lost.
    has_lost_position = origin is None and (_TIE_POINT in tags or _TRANSFORMATION in tags)
    style = GEOTIFF_STYLE + json.dumps(projection) if projection and not has_lost_position else None
    return Storage(
        origin=origin, spacing=spacing, no_data=no_data, header_style=style, unkept=tuple(unkept)
    )


def _has_type(value: Any, kind: str) -> bool:
    """Whether a tag has the type that it will be written with."""
    if kind == "s":
        return isinstance(value, str)
    with suppress(struct.error):
        numbers = value if isinstance(value, tuple) else (value,)
        return bool(struct.pack(f"<{len(numbers)}{kind}", *numbers))
    return False


def _position(
    tags: Tags, rows: int, name: str
) -> tuple[tuple[float, float], tuple[float, float]] | None:
    """The bottom left corner and the spacing."""
    if _PIXEL_SCALE in tags and _TIE_POINT in tags:
        width, height = tags[_PIXEL_SCALE][:2]
        column, row, _, x, y = tags[_TIE_POINT][:5]
        left, top, turn = x - column * width, y + row * height, 0
    elif _TRANSFORMATION in tags:
        width, across, _, left, down, height, _, top = tags[_TRANSFORMATION][:8]
        height, turn = -height, abs(across) + abs(down)
    else:
        return None
    if turn or not (width > 0 and height > 0 and math.isfinite(left + top + width + height)):
        warn(f"{name}: its map position is turned or mirrored, so it is not kept.")
        return None
    shift = _tie_shift(tags.get(_KEYS, ()))
    origin = float(left - shift * width), float(top + (shift - rows) * height)
    return origin, (float(width), float(height))


def _tie_shift(keys: Any) -> float:
    """How far inside the first pixel the tie point lies."""
    count = len(keys) if isinstance(keys, list | tuple) else 0
    entries = [list(keys[start : start + 4]) for start in range(4, count, 4)]
    return 0.5 if _PIXEL_IS_POINT in entries else 0.0


def position_tags(storage: Storage, rows: int) -> list[Tag]:
    projection = projection_tags(storage)
    tags = [(int(code), _PROJECTION[int(code)], value) for code, value in projection.items()]
    if storage.origin is not None and storage.spacing is not None:
        (left, bottom), (width, height) = storage.origin[:2], storage.spacing[:2]
        shift = _tie_shift(projection.get(str(_KEYS), ()))
        tie = (0, 0, 0, left + shift * width, bottom + (rows - shift) * height, 0)
        tags += [(_PIXEL_SCALE, "d", (width, height, 0)), (_TIE_POINT, "d", tie)]
    return tags


def no_data_tags(mark: float | None) -> list[Tag]:
    return [] if mark is None else [(_NO_DATA, "s", repr(float(mark)).removesuffix(".0"))]


def for_tifffile(tags: list[Tag]) -> list[Any]:
    """The tags in the form of tifffile's `extratags`."""
    return [
        (code, kind, 0, value.encode(errors="replace"), True)
        if kind == "s"
        else (code, kind, len(value) if isinstance(value, list | tuple) else 1, value, True)
        for code, kind, value in tags
    ]


class GdalItem(NamedTuple):
    name: str
    text: str
    band: int | None = None


def read_items(tags: Tags) -> list[GdalItem]:
    items = []
    for attribute_text, text in _ITEM.findall(str(tags.get(_METADATA, ""))):
        attributes = dict(_ATTRIBUTE.findall(attribute_text))
        band = attributes.get("sample", "")
        is_plain = "name" in attributes and not attributes.get("domain")
        if is_plain and re.fullmatch("[0-9]{0,9}", band):
            name = html.unescape(attributes["name"])
            text = html.unescape(html.unescape(text))  # GDAL escapes the text twice
            items.append(GdalItem(name, text, int(band) if band else None))
    return items


def says_shades(tags: Tags) -> bool:
    return GdalItem(VALUES, "shades") in read_items(tags)


def no_data_colour(tags: Tags) -> list[float]:
    """The declared no-data colour, if any, with a number for each band. All must match."""
    texts = [item.text for item in read_items(tags) if item.name == _NO_DATA_COLOUR]
    return [finite_number(word, math.nan) for word in " ".join(texts).split()]


def finite_number(text: str, default: float) -> float:
    try:
        return float(text) if math.isfinite(float(text)) else default
    except ValueError:
        return default


def with_gdal_items(storage: Storage, tags: Tags, bands: int) -> Storage:
    # The sample's statistics do not hold for an output.
    items = [item for item in read_items(tags) if not item.name.startswith("STATISTICS_")]

    def of_bands(name: str) -> tuple[str, ...]:
        texts = {item.band: item.text for item in items if item.name == name}
        by_band = tuple(texts.get(band, "") for band in range(bands))
        return by_band if any(by_band) else ()

    scales = tuple(finite_number(text, 1.0) for text in of_bands("SCALE"))
    offsets = tuple(finite_number(text, 0.0) for text in of_bands("OFFSET"))
    notes = [(name, text) for name, text, band in items if band is None and name not in _NOT_NOTES]
    if any(item.band is not None and item.name not in _BAND_ITEMS for item in items):
        storage = replace(storage, unkept=(*storage.unkept, "metadata of the bands"))
    names = of_bands("DESCRIPTION")
    return replace(
        storage,
        variables=tuple(name or f"band{band + 1}" for band, name in enumerate(names)),
        scales=scales if any(scale != 1 for scale in scales) else (),
        offsets=offsets if any(offsets) else (),
        units=of_bands("UNITTYPE"),
        roles=tuple(re.sub("undefined|gray", "", role.lower()) for role in of_bands("COLORINTERP")),
        notes=(*storage.notes, *notes),
    )


def band_items(storage: Storage, bands: int) -> list[GdalItem]:
    """The bands' names, scales, offsets, units and roles, where there is one for each band."""
    lists = storage.variables, storage.scales, storage.offsets, storage.units, storage.roles
    return [
        GdalItem(name, str(value), band)
        for name, values in zip(_BAND_ITEMS, lists, strict=True)
        if len(values) == bands
        for band, value in enumerate(values)
        if value != ""
    ]


def items_as_tags(items: list[GdalItem]) -> list[Tag]:
    lines = []
    for name, text, band in items:
        place = "" if band is None else f' sample="{band}" role="{name.lower()}"'
        text = html.escape(html.escape(text, quote=False), quote=False)
        lines.append(f'<Item name="{html.escape(name)}"{place}>{text}</Item>')
    return [(_METADATA, "s", f"<GDALMetadata>{''.join(lines)}</GDALMetadata>")] if lines else []
