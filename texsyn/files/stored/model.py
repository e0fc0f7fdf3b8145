"""The model as JSON. docs/mdmc.md describes the format."""

import io
import json
from dataclasses import asdict, replace

import numpy as np

from texsyn.data.errors import OptionError, TexsynError, reason
from texsyn.data.limits import MAX_CHANNELS, MAX_SIDE, check_shape
from texsyn.data.storage import Storage
from texsyn.data.texture import Texture
from texsyn.files.stored.json_fields import Damaged, Node
from texsyn.files.stored.storage import read_storage, storage_entries
from texsyn.files.streams import first_bytes, open_input
from texsyn.files.text import read_text
from texsyn.files.whole import write_bytes
from texsyn.measure.foreground import Rule
from texsyn.measure.properties import NINE
from texsyn.methods.mdmc.cliques import (
    AXES,
    CLIQUE_KINDS,
    MAX_COLOURS,
    MAX_PARAMETERS,
    MAX_ROWS_BACK,
    Clique,
    Structure,
)
from texsyn.methods.mdmc.record import Record, Training

# Version 2 has selected cliques, and further keys of the storage. A model that needs neither is
# written as version 1, which every release can read.
FORMAT, VERSION = "texsyn mdmc model", 2
_MOST_BYTES = 2**25
_LARGEST_POTENTIAL = 1e6
_TYPES = ["bool", *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64))]
_TYPES += ["float16", "float32", "float64"]


def write_model(path: str, model: Record) -> None:
    training, palette = model.training, model.palette
    storage = storage_entries(palette.storage)
    has_more_keys = storage.keys() != storage_entries(Storage()).keys()
    head = {
        "format": FORMAT,
        "version": VERSION if has_more_keys or model.structure.kind == "selected" else 1,
        **model.parameters,
        "fit": model.fit,
        "colours": palette.values[0].tolist(),
        "dtype": palette.values.dtype.name,
        "storage": storage,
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
    # Each clique is written on one line, where plain indenting would take nine.
    table = ',\n  "potentials": [\n    ' + ",\n    ".join(cliques) + "\n  ]\n}\n"
    write_bytes(path, (json.dumps(head, indent=2).removesuffix("\n}") + table).encode())


def read_model(path: str) -> Record:
    with open_input(path) as file:
        first_bytes(file, path, 1)
        return parse_model(file.read(_MOST_BYTES + 1), path)


def parse_model(content: bytes, name: str) -> Record:
    refusal = TexsynError(f"{name}: is not a model; make one from an image with `texsyn mdmc-fit`.")
    if len(content) > _MOST_BYTES:
        raise refusal
    text = read_text(io.BytesIO(content))
    if not text.lstrip().startswith("{"):
        raise refusal
    try:
        root = Node(json.loads(text))
    except json.JSONDecodeError as error:
        raise _damaged(name, f"line {error.lineno}: {reason(ValueError(error.msg))}") from None
    except (ValueError, RecursionError) as error:
        raise _damaged(name, reason(error)) from None
    if root.value.get("format") != FORMAT:
        raise refusal
    try:
        if (version := root["version"].integer(1, 2**31)) > VERSION:
            raise TexsynError(
                f"{name}: is a model of format version {version}, but this texsyn reads up to "
                f"version {VERSION}; upgrade texsyn, or fit the model again."
            )
        return _parse_record(root, name)
    except Damaged as error:
        raise _damaged(name, str(error)) from None
    except OptionError as error:
        raise _damaged(name, str(error).split(";")[0].split(":")[0]) from None


def _damaged(name: str, cause: str) -> TexsynError:
    return TexsynError(f"{name}: the model is damaged ({cause}); restore it, or fit it again.")


def _parse_record(root: Node, name: str) -> Record:
    palette = Texture(_parse_colours(root), storage=read_storage(root["storage"]), name=name)
    structure = Structure(
        palette.shape[1],
        root["k"].integer(0, MAX_SIDE),
        root["r"].integer(0, MAX_ROWS_BACK),
        root["d"].integer(1, MAX_SIDE),
        root["cliques"].choice(CLIQUE_KINDS),
    )
    if structure.kind == "selected":
        structure = replace(structure, selected=_parse_cliques(root["potentials"], structure))
    count, depths = len(structure.cliques), structure.r + 1
    potentials = []
    entries = root["potentials"].items(count, count)
    for clique, entry in zip(structure.cliques, entries, strict=True):
        for key, pattern in clique._asdict().items():
            entry[key].require(entry[key].value == pattern, f'"{pattern}"')
        values = entry["by_depth"].items(depths, depths)
        potentials.append([value.number(_LARGEST_POTENTIAL) for value in values])
    return Record(
        structure,
        root["axis"].choice(AXES),
        np.array(potentials, np.float64),
        palette,
        _parse_training(root["training"], palette.channels),
        ridge=root["ridge"].number(),
        top_weight=root["top_weight"].number(1),
        log_likelihood=root["fit"]["log_likelihood"].number(),
        converged=root["fit"]["converged"].flag(),
    )


def _parse_cliques(node: Node, structure: Structure) -> tuple[Clique, ...]:
    cliques = []
    for entry in node.items(1, MAX_PARAMETERS):
        cliques.append(Clique(entry["row"].text(), entry["above"].text()))
        entry.require(structure.allows(cliques[-1]), "a clique that fits the colours, k and d")
    node.require(len(set(cliques)) == len(cliques), "all different")
    return tuple(cliques)


def _parse_colours(root: Node) -> np.ndarray:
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
        values = np.array([list(map(read, c.items(channels, channels))) for c in colours], dtype)
    else:
        values = np.array(list(map(read, colours)), dtype)
    distinct = set(map(tuple, values.reshape(len(values), -1).tolist()))
    root["colours"].require(len(distinct) == len(values), "all different")
    return values[None]


def _parse_training(node: Node, channels: int) -> Training:
    def value(node: Node) -> float:
        if isinstance(node.value, bool):
            return node.value
        return node.integer(-(2**63), 2**64 - 1) if isinstance(node.value, int) else node.number()

    def level(node: Node) -> tuple[float, ...]:
        return tuple(map(value, node.items(1, channels)))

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
            key: node["properties"][key].optional(lambda entry: entry.number(2**31)) for key in NINE
        },
    )
