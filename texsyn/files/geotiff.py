"""The TIFF tags that GIS programs use for position, no-data and the names of bands."""

import html
import json
import math
import re
import struct
from contextlib import suppress
from typing import Any

from texsyn.errors import warn
from texsyn.texture import Storage

_PIXEL_SCALE, _TIE_POINT, _TRANSFORMATION = 33550, 33922, 34264
_KEYS, _METADATA, _NO_DATA = 34735, 42112, 42113
# The three tags of the map projection, with their types.
_PROJECTION = {_KEYS: "H", 34736: "d", 34737: "s"}
_PIXEL_IS_POINT = [1025, 0, 1, 2]
_STYLE = "geotiff "
_BAND_NAME = re.compile(r'<Item name="DESCRIPTION" sample="(\d+)"[^>]*>([^<]*)</Item>')

Tags = dict[int, Any]


def read_tags(tags: Tags, rows: int, bands: int, name: str) -> Storage:
    projection = {
        code: tags[code] for code, kind in _PROJECTION.items() if _is_sound(tags.get(code), kind)
    }
    names = {int(band): text for band, text in _BAND_NAME.findall(str(tags.get(_METADATA, "")))}
    is_named = sorted(names) == list(range(bands))
    no_data = None
    with suppress(KeyError, ValueError):
        no_data = float(str(tags[_NO_DATA]).replace(",", "."))
    origin, spacing = _position(tags, rows, name) or (None, None)
    return Storage(
        origin=origin,
        spacing=spacing,
        no_data=None if no_data != no_data else no_data,
        variables=tuple(html.unescape(names[band]) for band in range(bands)) if is_named else (),
        header_style=_STYLE + json.dumps(projection) if projection and origin else None,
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


def extra_tags(storage: Storage, rows: int, names: tuple[str, ...], mark: float | None) -> list:
    """The same facts, as tifffile's `extratags`."""
    tags: list[tuple[int, str, Any]] = []
    projection = {}
    if storage.header_style and storage.header_style.startswith(_STYLE):
        projection = json.loads(storage.header_style.removeprefix(_STYLE))
    if storage.origin is not None or storage.spacing is not None:
        (left, bottom), (width, height) = storage.origin or (0, 0), storage.spacing or (1, 1)
        shift = _tie_shift(projection.get(str(_KEYS), ()))
        tie = (0, 0, 0, left + shift * width, bottom + (rows - shift) * height, 0)
        tags += [(_PIXEL_SCALE, "d", (width, height, 0)), (_TIE_POINT, "d", tie)]
        tags += [(int(code), _PROJECTION[int(code)], value) for code, value in projection.items()]
    if names:
        items = "".join(
            f'<Item name="DESCRIPTION" sample="{band}" role="description">'
            f"{html.escape(name)}</Item>"
            for band, name in enumerate(names)
        )
        tags.append((_METADATA, "s", f"<GDALMetadata>{items}</GDALMetadata>"))
    if mark is not None:
        tags.append((_NO_DATA, "s", f"{mark:.17g}"))
    return [
        (code, kind, 0, value.encode("ascii", "xmlcharrefreplace"), True)
        if kind == "s"
        else (code, kind, len(value) if isinstance(value, list | tuple) else 1, value, True)
        for code, kind, value in tags
    ]
