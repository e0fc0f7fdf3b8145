"""The model as JSON. docs/mdmc.md describes the format."""

import base64
import contextlib
import io
import json
import struct
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from texsyn.errors import OptionError, TexsynError
from texsyn.files.geotiff import extra_tags
from texsyn.files.streams import first_bytes, open_input, reason
from texsyn.files.text import read_blocks
from texsyn.files.whole import write_bytes
from texsyn.foreground import Rule
from texsyn.limits import MAX_CHANNELS, MAX_SIDE, check_shape
from texsyn.mdmc.cliques import AXES, CLIQUE_KINDS, MAX_COLOURS, MAX_ROWS_BACK, Structure
from texsyn.mdmc.json_fields import Damaged, Node
from texsyn.mdmc.model import MdmcModel, Training
from texsyn.properties import NINE
from texsyn.texture import Storage, Texture

FORMAT, VERSION = "texsyn mdmc model", 1
_MOST_BYTES = 2**25
_LARGEST_POTENTIAL = 1e6
_TYPES = ["bool", *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64))]
_TYPES += ["float16", "float32", "float64"]
_COLOUR_CHUNKS = ("gAMA", "cHRM", "sRGB", "cICP")


def write_model(path: str, model: MdmcModel) -> None:
    training, palette = model.training, model.palette
    head = {
        "format": FORMAT,
        "version": VERSION,
        **model.parameters,
        "fit": model.fit,
        "colours": palette.values[0].tolist(),
        "dtype": palette.values.dtype.name,
        "storage": _storage_entries(palette.storage),
        "training": {
            "file": training.file,
            "width": training.shape[1],
            "height": training.shape[0],
            "threshold": training.threshold,
            "rule": asdict(training.rule),
            "run_length": training.run_length,
            "properties": training.properties,
        },
    }
    cliques = (
        json.dumps({**clique._asdict(), "by_depth": depths})
        for clique, depths in zip(model.structure.cliques, model.potentials.tolist(), strict=True)
    )
    # A line for each clique, where plain indenting would take nine.
    table = ',\n  "potentials": [\n    ' + ",\n    ".join(cliques) + "\n  ]\n}\n"
    write_bytes(path, (json.dumps(head, indent=2).removesuffix("\n}") + table).encode())


def _storage_entries(storage: Storage) -> dict[str, Any]:
    def encode(content: bytes) -> str:
        return base64.b64encode(content).decode()

    no_data = storage.no_data
    return asdict(storage) | {
        "colour_profile": encode(storage.colour_profile) if storage.colour_profile else None,
        "colour_chunks": [[kind.decode(), encode(body)] for kind, body in storage.colour_chunks],
        "no_data": no_data if no_data is not None and np.isfinite(no_data) else None,
    }


def read_model(path: str) -> MdmcModel:
    with open_input(path) as file:
        first_bytes(file, path, 1)
        return parse_model(file.read(_MOST_BYTES + 1), path)


def parse_model(content: bytes, name: str) -> MdmcModel:
    foreign = TexsynError(f"{name}: is not a model; make one from an image with `texsyn mdmc-fit`.")
    if len(content) > _MOST_BYTES:
        raise foreign
    text = "\n".join(block for _, block in read_blocks(io.BytesIO(content)))
    if not text.lstrip().startswith("{"):
        raise foreign
    try:
        root = Node(json.loads(text))
    except json.JSONDecodeError as error:
        raise _damaged(name, f"line {error.lineno}: {reason(ValueError(error.msg))}") from None
    except (ValueError, RecursionError) as error:
        raise _damaged(name, reason(error)) from None
    if root.value.get("format") != FORMAT:
        raise foreign
    try:
        if (version := root["version"].integer(1, 2**31)) > VERSION:
            raise TexsynError(
                f"{name}: is a model of format version {version}, but this texsyn reads up to "
                f"version {VERSION}; upgrade texsyn, or fit the model again."
            )
        return _read_version_1(root, name)
    except Damaged as error:
        raise _damaged(name, str(error)) from None
    except OptionError as error:
        raise _damaged(name, str(error).split(";")[0].split(":")[0]) from None


def _damaged(name: str, cause: str) -> TexsynError:
    return TexsynError(f"{name}: the model is damaged ({cause}); restore it, or fit it again.")


def _read_version_1(root: Node, name: str) -> MdmcModel:
    palette = Texture(_read_colours(root), storage=_read_storage(root["storage"]), name=name)
    structure = Structure(
        palette.shape[1],
        root["k"].integer(0, MAX_SIDE),
        root["r"].integer(0, MAX_ROWS_BACK),
        root["d"].integer(1, MAX_SIDE),
        root["cliques"].choice(CLIQUE_KINDS),
    )
    count, depths = len(structure.cliques), structure.r + 1
    potentials = []
    for clique, entry in zip(
        structure.cliques, root["potentials"].items(count, count), strict=True
    ):
        for key, pattern in clique._asdict().items():
            entry[key].require(entry[key].value == pattern, f'"{pattern}"')
        values = entry["by_depth"].items(depths, depths)
        potentials.append([value.number(_LARGEST_POTENTIAL) for value in values])
    return MdmcModel(
        structure,
        root["axis"].choice(AXES),
        np.array(potentials, np.float64),
        palette,
        _read_training(root["training"], palette.channels),
        ridge=root["ridge"].number(),
        top_weight=root["top_weight"].number(1),
        log_likelihood=root["fit"]["log_likelihood"].number(),
        converged=root["fit"]["converged"].flag(),
    )


def _read_colours(root: Node) -> np.ndarray:
    dtype = np.dtype(root["dtype"].choice(_TYPES))

    def read(node: Node) -> float:
        if dtype.kind == "f":
            return node.number(float(np.finfo(dtype).max))
        if dtype.kind == "b":
            return node.flag()
        return node.integer(np.iinfo(dtype).min, np.iinfo(dtype).max)

    colours = root["colours"].items(2, MAX_COLOURS)
    if isinstance(colours[0].value, list):
        channels = len(colours[0].items(1, MAX_CHANNELS))
        levels = np.array([list(map(read, c.items(channels, channels))) for c in colours], dtype)
    else:
        levels = np.array(list(map(read, colours)), dtype)
    distinct = set(map(tuple, levels.reshape(len(levels), -1).tolist()))
    root["colours"].require(len(distinct) == len(levels), "all different")
    return levels[None]


def _read_storage(node: Node) -> Storage:
    def pair(node: Node) -> tuple[float, float]:
        x, y = node.items(2, 2)
        return float(x.number()), float(y.number())

    chunks = (chunk.items(2, 2) for chunk in node["colour_chunks"].items(0, 16))
    storage = Storage(
        is_grid=node["is_grid"].flag(),
        bit_depth=node["bit_depth"].optional(lambda depth: depth.choice((1, 2, 4))),
        palette=node["palette"].flag(),
        colour_profile=node["colour_profile"].optional(Node.binary),
        colour_chunks=tuple(
            (kind.choice(_COLOUR_CHUNKS).encode(), body.binary()) for kind, body in chunks
        ),
        origin=node["origin"].optional(pair),
        spacing=node["spacing"].optional(pair),
        no_data=node["no_data"].optional(lambda mark: float(mark.number())),
        variables=tuple(name.line() for name in node["variables"].items(0, MAX_CHANNELS)),
        header_style=node["header_style"].optional(Node.line),
    )
    node["spacing"].require(min(storage.spacing or (1,)) > 0, "positive")
    node["header_style"].require(_has_sound_tags(storage), "as texsyn wrote it")
    return storage


def _has_sound_tags(storage: Storage) -> bool:
    """A map projection is kept as the tags that held it, and must pack into tags again."""
    unsound = ValueError, TypeError, KeyError, AttributeError, RecursionError, struct.error
    with contextlib.suppress(*unsound):
        for _, kind, count, value, _ in extra_tags(replace(storage, origin=(0, 0)), 1, (), None):
            if kind != "s":
                struct.pack(
                    f"{count}{kind}", *(value if isinstance(value, list | tuple) else [value])
                )
        return True
    return False


def _read_training(node: Node, channels: int) -> Training:
    def value(node: Node) -> float:
        if isinstance(node.value, bool):
            return node.value
        return node.integer(-(2**63), 2**64 - 1) if isinstance(node.value, int) else node.number()

    def level(node: Node) -> tuple[float, ...]:
        return tuple(map(value, node.items(channels, channels)))

    rule = node["rule"]
    return Training(
        file=node["file"].line(),
        shape=check_shape(
            (node["height"].integer(1, MAX_SIDE), node["width"].integer(1, MAX_SIDE))
        ),
        threshold=node["threshold"].optional(Node.number),
        rule=Rule(
            rule["description"].line(),
            rule["level"].optional(level),
            float(rule["threshold"].number()),
            rule["above"].flag(),
        ),
        run_length=node["run_length"].integer(1, MAX_SIDE),
        properties={
            key: node["properties"][key].optional(lambda own: own.number(2**31)) for key in NINE
        },
    )
