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
from texsyn.data.storage import Storage
from texsyn.data.texture import Mask, Texture

_PIXEL_SCALE, _TIE_POINT, _TRANSFORMATION = 33550, 33922, 34264
_KEYS, METADATA, _NO_DATA, _SENSOR_MODEL = 34735, 42112, 42113, 50844
# The three tags of the map projection, with their types.
_PROJECTION = {_KEYS: "H", 34736: "d", 34737: "s"}
_PIXEL_IS_POINT = [1025, 0, 1, 2]
_STYLE = "geotiff "

Tags = dict[int, Any]
Tag = tuple[int, str, Any]
"""A tag's code, its type as `struct` writes it, and its value."""
_ITEM = re.compile(r"<Item\b([^<>]*)>([^<]*)</Item>")
_ATTRIBUTE = re.compile(r'(\w+)="([^"]*)"')
# Items of texsyn's own: a volume's third axis, and that a map's stored values are shades.
Z_ORIGIN, Z_SPACING, VALUES = "Z_ORIGIN", "Z_SPACING", "TEXSYN_VALUES"
_NO_DATA_COLOUR = "NODATA_VALUES"
_NOT_NOTES = (Z_ORIGIN, Z_SPACING, VALUES, _NO_DATA_COLOUR)
_BAND_ITEMS = ("DESCRIPTION", "SCALE", "OFFSET", "UNITTYPE", "COLORINTERP")


def is_map(tags: Tags) -> bool:
    """Whether a GIS program wrote the file, so that its samples are data as they stand."""
    return any(code in tags for code in (_TIE_POINT, _TRANSFORMATION, _KEYS, _NO_DATA))


def clear_cells(texture: Texture) -> Mask | None:
    """The cells that GDAL masks by their alpha. None if it would not look at an alpha band."""
    storage, dtype = texture.storage, texture.values.dtype
    has_alpha = len(storage.roles) == texture.channels in (2, 4) and storage.roles[-1] == "alpha"
    if has_alpha and storage.no_data is None and dtype.name in ("uint8", "uint16"):
        return texture.values[..., -1] == 0
    return None


def read_position(tags: Tags, rows: int, name: str) -> Storage:
    projection = {
        code: tags[code] for code, kind in _PROJECTION.items() if _is_sound(tags.get(code), kind)
    }
    no_data = None
    with suppress(KeyError, ValueError):
        no_data = float(str(tags[_NO_DATA]).replace(",", "."))
    origin, spacing = _position(tags, rows, name) or (None, None)
    has_control_points = _TIE_POINT in tags and _PIXEL_SCALE not in tags and origin is None
    # A projection is of no use without the position that was given in it.
    has_lost_position = origin is None and (_TIE_POINT in tags or _TRANSFORMATION in tags)
    return Storage(
        origin=origin,
        spacing=spacing,
        no_data=math.nan if no_data != no_data else no_data,
        header_style=_STYLE + json.dumps(projection)
        if projection and not has_lost_position
        else None,
        unkept=("ground control points",) * has_control_points
        + ("sensor model (RPC)",) * (_SENSOR_MODEL in tags),
    )


def _is_sound(value: Any, kind: str) -> bool:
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
        (width, height), (column, row, _, x, y) = tags[_PIXEL_SCALE][:2], tags[_TIE_POINT][:5]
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
    projection = {}
    if storage.header_style and storage.header_style.startswith(_STYLE):
        projection = json.loads(storage.header_style.removeprefix(_STYLE))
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
    """As its `extratags`."""
    return [
        (code, kind, 0, value.encode(errors="replace"), True)
        if kind == "s"
        else (code, kind, len(value) if isinstance(value, list | tuple) else 1, value, True)
        for code, kind, value in tags
    ]


class Item(NamedTuple):
    name: str
    text: str
    band: int | None = None


def read_items(tags: Tags) -> list[Item]:
    items = []
    for attributes, text in _ITEM.findall(str(tags.get(METADATA, ""))):
        found = dict(_ATTRIBUTE.findall(attributes))
        band = found.get("sample", "")
        if "name" in found and not found.get("domain") and re.fullmatch("[0-9]{0,9}", band):
            # GDAL escapes the text twice.
            text = html.unescape(html.unescape(text))
            items.append(Item(html.unescape(found["name"]), text, int(band) if band else None))
    return items


def says_shades(tags: Tags) -> bool:
    return Item(VALUES, "shades") in read_items(tags)


def no_data_colour(tags: Tags) -> list[float]:
    """A number for each band, which mean no data only where a cell has them all. Often empty."""
    texts = [item.text for item in read_items(tags) if item.name == _NO_DATA_COLOUR]
    return [finite_number(word, math.nan) for word in " ".join(texts).split()]


def finite_number(text: str, default: float) -> float:
    try:
        return float(text) if math.isfinite(float(text)) else default
    except ValueError:
        return default


def with_gdal_items(storage: Storage, tags: Tags, bands: int) -> Storage:
    items = read_items(tags)

    def of_bands(name: str) -> tuple[str, ...]:
        texts = {item.band: item.text for item in items if item.name == name}
        found = tuple(texts.get(band, "") for band in range(bands))
        return found if any(found) else ()

    scales = tuple(finite_number(text, 1.0) for text in of_bands("SCALE"))
    offsets = tuple(finite_number(text, 0.0) for text in of_bands("OFFSET"))
    # Statistics describe the sample, and no output.
    others = [item for item in items if not item.name.startswith("STATISTICS_")]
    notes = [(name, text) for name, text, band in others if band is None]
    has_more = any(item.band is not None and item.name not in _BAND_ITEMS for item in others)
    names = of_bands("DESCRIPTION")
    return replace(
        storage,
        variables=tuple(name or f"band{band + 1}" for band, name in enumerate(names)),
        scales=scales if any(scale != 1 for scale in scales) else (),
        offsets=offsets if any(offsets) else (),
        units=of_bands("UNITTYPE"),
        roles=tuple(re.sub("undefined|gray", "", role.lower()) for role in of_bands("COLORINTERP")),
        notes=(*storage.notes, *(n for n in notes if n[0] not in _NOT_NOTES)),
        unkept=storage.unkept + ("metadata of the bands",) * has_more,
    )


def band_items(storage: Storage, bands: int) -> list[Item]:
    """The facts about bands, as far as they still fit an output with so many."""
    lists = storage.variables, storage.scales, storage.offsets, storage.units, storage.roles
    return [
        Item(name, str(value), band)
        for name, values in zip(_BAND_ITEMS, lists, strict=True)
        if len(values) == bands
        for band, value in enumerate(values)
        if value != ""
    ]


def items_as_tags(items: list[Item]) -> list[Tag]:
    lines = []
    for name, text, band in items:
        place = "" if band is None else f' sample="{band}" role="{name.lower()}"'
        text = html.escape(html.escape(text, quote=False), quote=False)
        lines.append(f'<Item name="{html.escape(name)}"{place}>{text}</Item>')
    return [(METADATA, "s", f"<GDALMetadata>{''.join(lines)}</GDALMetadata>")] if lines else []
