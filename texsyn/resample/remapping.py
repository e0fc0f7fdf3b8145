"""A saved synthesis, replayed on other layers of the same material."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from texsyn.constraints import richest, stored_like
from texsyn.errors import OptionError, TexsynError, check_choice, warn
from texsyn.limits import size_text
from texsyn.resample.normals import find_convention, mirror, turn_vectors
from texsyn.resample.source_map import SourceMap, checksum
from texsyn.texture import Image, Texture, as_texture

NORMALS = ("auto", "opengl", "directx", "none")


def remap(source_map: SourceMap, *images: Image, normals: str = "auto") -> NDArray:
    """One layer of a material, rearranged as the samples were.

    Give one (rows, columns[, channels]) image for each of the map's sources, of that source's
    size. The result has the map's size, and the images' type and channels.

    Where the map mirrors or turns pixels, a normal map's vectors are turned with them. `normals`
    says whether green points up ("opengl") or down ("directx"), or that the layer is no normal map
    ("none"). "auto" judges by the pixels, and warns of what it did.
    """
    layers = [as_texture(image, "the layer") for image in images]
    return remap_texture(source_map, layers, normals).values


def remap_texture(source_map: SourceMap, layers: Sequence[Texture], normals: str) -> Texture:
    check_choice("normals", normals, NORMALS)
    _check_layers(source_map, layers)
    template = richest(layers)
    layers = [stored_like(layer, template) for layer in layers]
    pixels = _gather(source_map, [layer.pixels for layer in layers])
    if convention := _choose_convention(source_map, layers[0], normals):
        turn_vectors(pixels, source_map.turn, convention, mirror(layers[0]))
    result = template.with_values(pixels if template.values.ndim == 3 else pixels[..., 0])
    if convention:  # turned vectors are new colours
        result = replace(result, storage=replace(result.storage, palette=False))
    if any(layer.missing is not None for layer in layers):
        result = result.without(~_gather(source_map, [layer.known for layer in layers]))
    return result


def _check_layers(source_map: SourceMap, layers: Sequence[Texture]) -> None:
    shapes = source_map.shapes
    if len(layers) != len(shapes):
        raise OptionError(
            f"the map draws on {len(shapes)} image(s), not {len(layers)}; give a layer for each "
            "sample in order, then one for the --fill image if there was one."
        )
    for layer, shape in zip(layers, shapes, strict=True):
        if layer.shape != shape:
            raise TexsynError(
                f"{layer.name}: is {size_text(layer.shape)}, but the map was made from "
                f"{size_text(shape)}; give a layer of that size."
            )


def _gather(source_map: SourceMap, arrays: Sequence[NDArray]) -> NDArray:
    if len(arrays) == 1:
        return arrays[0][source_map.row, source_map.column]
    result = np.empty(source_map.source.shape + arrays[0].shape[2:], arrays[0].dtype)
    for index, array in enumerate(arrays):
        own = source_map.source == index
        result[own] = array[source_map.row[own], source_map.column[own]]
    return result


def _choose_convention(source_map: SourceMap, layer: Texture, normals: str) -> str | None:
    if normals == "none" or not source_map.turn.any():
        return None
    if normals != "auto":
        if layer.channels < 3:
            raise TexsynError(
                f"{layer.name}: has {layer.channels} channel(s), too few for a normal map; "
                "remap it without --normals."
            )
        return normals
    convention = find_convention(layer)
    if convention and checksum(layer.values) == source_map.checksums[0]:
        warn(
            f"{layer.name}: looks like a normal map, but is the map's own sample and is replayed "
            f"as it was; give --normals {convention} to turn its vectors."
        )
        return None
    if convention:
        warn(
            f"{layer.name}: looks like a normal map ({convention}), so its vectors were turned "
            "with its pixels; give --normals to confirm or change that."
        )
    return convention
