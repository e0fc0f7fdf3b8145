"""A saved synthesis, replayed on other layers of the same material."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from texsyn.core.workers import Workers
from texsyn.data.errors import OptionError, TexsynError, check_choice, warn
from texsyn.data.normal_maps import find_convention
from texsyn.data.source_map import SourceMap, checksum, kept_source
from texsyn.data.texture import Image, Texture, as_texture
from texsyn.methods.replay.layer import Layer
from texsyn.methods.replay.seam_check import judged_box, seam_warning
from texsyn.methods.replay.source_cells import SourceCells

NORMALS = ("auto", "opengl", "directx", "none")


def remap(
    source_map: SourceMap, *images: Image, normals: str = "auto", blend: bool = False
) -> NDArray:
    """Rearrange one layer of a material as a synthesis rearranged its samples.

    Parameters
    ----------
    source_map : SourceMap
        From `multiscale_map`, or `SourceMap.load`.
    *images : Texture or array of shape ([planes,] rows, columns[, channels])
        One for each of the map's sources, of that source's size or a whole multiple or fraction.
    normals : {"auto", "opengl", "directx", "none"}, default "auto"
        Where the map mirrors or turns pixels, a normal map's vectors are turned with them. This
        says whether green points up ("opengl") or down ("directx"), or that the layer is no
        normal map. "auto" judges by the pixels, and warns of what it did.
    blend : bool, default False
        Level the steps at seams and at a hole's rim. Categories are never blended.

    Returns
    -------
    ndarray of shape ([planes,] rows, columns[, channels])
        It has the map's size, scaled as the images are, and the images' type and channels.

    Examples
    --------
    >>> source_map = texsyn.multiscale_map(gravel, shape=(100, 150), seed=1)
    >>> texsyn.remap(source_map, gravel / 255).shape
    (100, 150)
    """
    return remap_texture(source_map, *images, normals=normals, blend=blend).values


def remap_texture(
    source_map: SourceMap, *images: Image, normals: str = "auto", blend: bool = False
) -> Texture:
    """Do what `remap` does, and keep the layer's missing pixels and the way it was stored.

    Parameters
    ----------
    source_map, *images, normals, blend
        As in `remap`.

    Returns
    -------
    Texture

    Examples
    --------
    >>> brick = texsyn.read_texture("sample_textures/brick.png")
    >>> source_map = texsyn.multiscale_map(brick, seed=1)
    >>> texsyn.write_texture("wall.png", texsyn.remap_texture(source_map, brick))
    """
    result, notes = replay_layer(source_map, images, normals, blend)
    for note in notes:  # there is no report to say it in
        warn(f"{note}.")
    return result


def replay_layer(
    source_map: SourceMap, images: Sequence[Image], normals: str, blend: bool
) -> tuple[Texture, list[str]]:
    """What `remap_texture` returns, and the notes for a report."""
    textures = [as_texture(image, "the layer", volumes=True) for image in images]
    if len(textures) != len(source_map.shapes):
        raise OptionError(
            f"the map draws on {len(source_map.shapes)} image(s), not {len(textures)}; give a "
            "layer for each sample in order, then one for the --fill image if there was one."
        )
    check_choice("normals", normals, NORMALS)
    source_map = _with_kept(source_map)
    is_turned = source_map.angle is not None or bool(source_map.turn.any())
    convention = None
    if is_turned and _is_unturned_sample(source_map, textures[0], normals):
        normals = "none"
    if is_turned or blend:
        convention = choose_convention(textures[0], normals)
    layer = Layer(textures, source_map.shapes, "the map was made from", convention)
    if source_map.follows_trend and source_map.kept is not None:
        filled = kept_source(source_map.source, source_map.kept)
        layer = layer.following_trend(filled, source_map.kept, source_map.inactive)
    with Workers() as workers:
        result = layer.replay(source_map, blend, workers)
    if not (blend or source_map.follows_trend) and layer.can_blend and layer.ratio == 1:
        _warn_of_seams(source_map, result)
    return result, turning_notes(textures[0], convention, normals, is_turned)


def choose_convention(image: Texture, normals: str, has_peers: bool = False) -> str | None:
    """The way that a normal map's green points, or None if `image` is no normal map.

    Among several layers (`has_peers`), `normals` holds only for one that looks like a normal map.
    """
    check_choice("normals", normals, NORMALS)
    if normals == "none" or (has_peers and normals != "auto" and not find_convention(image)):
        return None
    if normals != "auto":
        if image.channels < 2:
            raise TexsynError(
                f"{image.name}: has 1 channel, too few for a normal map; leave out --normals."
            )
        return normals
    return find_convention(image)


def turning_notes(
    image: Texture, convention: str | None, normals: str, is_turned: bool
) -> list[str]:
    """Say so if vectors were turned by a convention that the user did not give."""
    if not (convention and is_turned and normals == "auto"):
        return []
    return [
        f"{image.name}: looks like a normal map ({convention}), so its vectors were turned "
        "with its pixels; give --normals to confirm or change that"
    ]


def _with_kept(source_map: SourceMap) -> SourceMap:
    """Infer the kept pixels, which version 1 did not record, as those that copy themselves."""
    shape = source_map.source.shape
    if source_map.version > 1 or source_map.kept is not None or shape not in source_map.shapes:
        return source_map
    rows, columns = np.ogrid[: shape[0], : shape[1]]
    in_place = (source_map.row == rows) & (source_map.column == columns) & (source_map.turn == 0)
    counts = np.bincount(source_map.source[in_place], minlength=len(source_map.shapes))
    filled = np.argmax(counts * [image_shape == shape for image_shape in source_map.shapes])
    if counts[filled] < in_place.size / 4:  # a patch may land on its original position by chance
        return source_map
    return replace(source_map, kept=in_place & (source_map.source == filled))


def _is_unturned_sample(source_map: SourceMap, image: Texture, normals: str) -> bool:
    """Whether `image` is the sample of a version 1 map, whose normals were never turned."""
    if source_map.version > 1 or normals != "auto":
        return False
    if checksum(image.values) != source_map.checksums[0]:
        return False
    if convention := find_convention(image):
        warn(
            f"{image.name}: looks like a normal map, but is the map's own sample and is replayed "
            f"as it was; give --normals {convention} to turn its vectors."
        )
    return True


def _warn_of_seams(source_map: SourceMap, result: Texture) -> None:
    if source_map.offset is None:
        box = judged_box(result.shape, None if source_map.kept is None else ~source_map.kept)
        cells = SourceCells.of(source_map).take(box)
        numbers = cells.source.astype(np.int64)
        for index in cells.indices:
            numbers = numbers << 16 | index
        pixels = np.where(result.known[box][..., None], result.pixels[box], np.nan)
        if message := seam_warning(result.name, pixels, numbers):
            warn(message)
