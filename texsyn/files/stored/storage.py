"""A `Storage` as the JSON that a model file holds."""

import base64
import contextlib
import json
import math
import struct
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from texsyn.data.limits import MAX_CHANNELS
from texsyn.data.storage import Storage
from texsyn.files.grids import geotiff
from texsyn.files.pictures.exif import valid_resolution
from texsyn.files.stored.json_fields import Node

_COLOUR_CHUNKS = ("gAMA", "cHRM", "sRGB", "cICP")
_MOST_NOTES = 10_000  # a round guess, far above what files hold
_MALFORMED = ValueError, TypeError, KeyError, AttributeError, RecursionError, struct.error


def _each(read: Callable[[Node], Any], most: int = MAX_CHANNELS) -> Callable[[Node], tuple]:
    return lambda node: tuple(map(read, node.items(0, most)))


def _float(node: Node) -> float:
    return float(node.number())


def _pair_or_triple(node: Node) -> tuple[float, ...]:
    return tuple(map(_float, node.items(2, 3)))


def _note(node: Node) -> tuple[str, ...]:
    return tuple(part.text().encode(errors="replace").decode() for part in node.items(2, 2))


# The keys that the first model files lack. Each is written only if it differs from its default.
_LATER_KEYS: dict[str, Callable[[Node], Any]] = {
    "colour_table": Node.binary,
    "min_is_white": Node.flag,
    "premultiplied": Node.flag,
    "significant_bits": lambda node: node.integer(3, 15),
    "resolution": lambda node: valid_resolution(_pair_or_triple(node)),
    "scales": _each(_float),
    "offsets": _each(_float),
    "units": _each(Node.line),
    "roles": _each(Node.line),
    "notes": _each(_note, _MOST_NOTES),
    "coordinates": Node.line,
    "unkept": _each(Node.line, _MOST_NOTES),
}


def storage_entries(storage: Storage) -> dict[str, Any]:
    def encode(content: bytes | None) -> str | None:
        return base64.b64encode(content).decode() if content else None

    defaults = asdict(Storage())
    entries = asdict(storage) | {
        "colour_profile": encode(storage.colour_profile),
        "colour_table": encode(storage.colour_table),
        "colour_chunks": [
            [kind.decode(), encode(body) or ""] for kind, body in storage.colour_chunks
        ],
    }
    if not math.isfinite(storage.no_data or 0):  # JSON has no NaN or infinity
        entries |= {"no_data": None, "no_data_word": str(storage.no_data)}
    return {k: v for k, v in entries.items() if k not in _LATER_KEYS or v != defaults[k]}


def read_storage(node: Node) -> Storage:
    chunks = (chunk.items(2, 2) for chunk in node["colour_chunks"].items(0, 16))
    no_data = node["no_data"].optional(_float)
    if "no_data_word" in node.value:
        words = {"nan": math.nan, "inf": math.inf, "-inf": -math.inf}
        no_data = words[node["no_data_word"].choice(words)]
    storage = Storage(
        is_grid=node["is_grid"].flag(),
        bit_depth=node["bit_depth"].optional(lambda depth: depth.choice((1, 2, 4))),
        palette=node["palette"].flag(),
        colour_profile=node["colour_profile"].optional(Node.binary),
        colour_chunks=tuple(
            (kind.choice(_COLOUR_CHUNKS).encode(), body.binary()) for kind, body in chunks
        ),
        origin=node["origin"].optional(_pair_or_triple),
        spacing=node["spacing"].optional(_pair_or_triple),
        no_data=no_data,
        variables=_each(Node.line)(node["variables"]),
        header_style=node["header_style"].optional(Node.line),
        **{key: read(node[key]) for key, read in _LATER_KEYS.items() if key in node.value},
    )
    node["spacing"].require(min(storage.spacing or (1,)) > 0, "positive")
    node["header_style"].require(_has_valid_tags(storage), "as texsyn wrote it")
    if storage.colour_table is not None:
        node["colour_table"].require(len(storage.colour_table) % 4 == 0, "four bytes a colour")
    if storage.coordinates is not None:
        node["coordinates"].require(_has_valid_axes(storage.coordinates), "as texsyn wrote it")
    return storage


def _has_valid_tags(storage: Storage) -> bool:
    """Whether the map projection, which is kept as TIFF tags, can be packed into tags again."""
    with contextlib.suppress(*_MALFORMED):
        for _, kind, count, value, _ in geotiff.for_tifffile(geotiff.position_tags(storage, 1)):
            if kind != "s":
                numbers = value if isinstance(value, list | tuple) else [value]
                struct.pack(f"{count}{kind}", *numbers)
        return True
    return False


def _has_valid_axes(coordinates: str) -> bool:
    """Whether each entry is a name, with attributes that are text or lists of numbers."""
    with contextlib.suppress(*_MALFORMED, OverflowError):
        for name, attributes in json.loads(coordinates).values():
            name.encode()
            for value in attributes.values():
                if not isinstance(value, str):
                    struct.pack(f"{len(value)}d", *value)
        return True
    return False
