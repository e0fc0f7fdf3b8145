"""The files that GIS programs keep beside a raster, under the raster's name.

A sidecar's path follows from the path that the user gave, never from a file's content.
"""

import math
import os
import re
from contextlib import suppress
from dataclasses import replace

from texsyn.data.errors import warn
from texsyn.data.texture import Texture

_RASTERS = ("TIFF", "PNG", "JPEG", "BMP", "GIF", "WebP", "ESRI ASCII")
_MOST_BYTES = 1 << 20  # read from a sidecar; a round guess, far above the usual size
# What GDAL's .aux.xml may hold beside statistics, which do not apply to an output.
_AUXILIARY = {
    "NoDataValue": "no-data value",
    "GeoTransform": "position",
    "GCPList": "ground control points",
    "SRS": "map projection",
    "Scale": "scale",
    "Offset": "offset",
    "UnitType": "unit",
    "CategoryNames": "names of codes",
    "GDALRasterAttributeTable": "attribute table",
    "ColorTable": "colours",
}


def with_sidecars(texture: Texture, path: str, format_name: str) -> Texture:
    if format_name not in _RASTERS or not os.path.isfile(path):
        return texture
    stem, suffix = os.path.splitext(path)
    world = _find(stem, f".{suffix[1:2]}{suffix[-1:]}w", f"{suffix}w", ".wld")
    if world and texture.storage.origin is None and not texture.is_volume:
        texture = _with_world_file(texture, world)
    if projection := _find(stem, ".prj"):
        unkept = (*texture.storage.unkept, f"map projection ({os.path.basename(projection)})")
        texture = replace(texture, storage=replace(texture.storage, unkept=unkept))
    if auxiliary := _find(path, ".aux.xml"):
        text = _sidecar_text(auxiliary)
        if held := [words for tag, words in _AUXILIARY.items() if re.search(f"<{tag}[ >]", text)]:
            warn(
                f"{auxiliary}: is not read, so its {', '.join(held)} will be missed; "
                "gdal_translate puts what it can into a GeoTIFF itself."
            )
    if mask := _find(path, ".msk"):
        from texsyn.files.grids.tiff_reading import read_mask_file

        gaps = read_mask_file(mask, texture.shape)
        if gaps is None:
            warn(f"{mask}: is damaged or is not a mask of the raster's size, so it is ignored.")
        else:
            texture = texture.without(gaps)
    return texture


def _find(stem: str, *endings: str) -> str | None:
    names = (stem + spelt for ending in endings for spelt in (ending.lower(), ending.upper()))
    return next(filter(os.path.isfile, names), None)


def _sidecar_text(path: str) -> str:
    with suppress(OSError), open(path, encoding="utf-8-sig", errors="replace") as file:
        return file.read(_MOST_BYTES)
    return ""


def _with_world_file(texture: Texture, path: str) -> Texture:
    """Place a texture by a world file: an affine map that ends with the first pixel's centre."""
    with suppress(ValueError):
        words = _sidecar_text(path).replace(",", ".").split()
        width, down, across, height, x, y = map(float, words)
        origin = x - width / 2, y + (texture.shape[0] - 0.5) * height
        if down == across == 0 and width > 0 > height and math.isfinite(sum(origin)):
            storage = replace(texture.storage, origin=origin, spacing=(width, -height))
            return replace(texture, storage=storage)
    warn(f"{path}: this world file is turned, mirrored or damaged, so its position is not kept.")
    return texture
