"""TIFF's tags for credits and resolution, and the voxel sizes of ImageJ and OME."""

import re
from dataclasses import replace
from typing import Any

from texsyn.data.storage import Storage
from texsyn.files.grids import geotiff
from texsyn.files.grids.geotiff import GdalItem, Tag, Tags, finite_number
from texsyn.files.pictures.exif import NOTE_TAGS, valid_resolution, xmp_losses

_DESCRIPTION, _X_RESOLUTION, _Y_RESOLUTION, _RESOLUTION_UNIT, _XMP = 270, 282, 283, 296, 700
_CAMERA_TAGS = (271, 272, 34665, 34853)
_UNIT_CODES = {2: "inch", 3: "cm"}
_IN_AN_INCH = {"inch": 1, "m": 0.0254, "cm": 2.54, "mm": 25.4, "nm": 25.4e6} | dict.fromkeys(
    ("um", "micron", "microns", "\u00b5m", r"\u00B5m"), 25400
)
# ImageJ, OME and tifffile put the layout of the pages in the description. No output shares it.
_LAYOUT_DESCRIPTION = re.compile(r"\s*(ImageJ=|<\?xml|<OME|\{|shape=)")


def with_notes_and_resolution(storage: Storage, tags: Tags) -> Storage:
    notes = [
        (key, tags[code].strip())
        for key, code in NOTE_TAGS.items()
        if isinstance(tags.get(code), str) and tags[code].strip()
        if not _LAYOUT_DESCRIPTION.match(tags[code])
    ]
    unit = _imagej(tags).get("unit", "")
    if not unit and isinstance(unit_code := tags.get(_RESOLUTION_UNIT), int):
        unit = _UNIT_CODES.get(unit_code, "")
    resolution = valid_resolution([count * _IN_AN_INCH.get(unit, 0) for count in _densities(tags)])
    exif_losses = ("EXIF tags",) if any(code in tags for code in _CAMERA_TAGS) else ()
    unkept = storage.unkept + exif_losses + xmp_losses(tags.get(_XMP))
    return replace(storage, notes=tuple(notes), resolution=resolution, unkept=unkept)


def with_depth(storage: Storage, tags: Tags) -> Storage:
    """The storage of a volume, whose origin and spacing have a z."""
    if storage.origin is not None and storage.spacing is not None:
        items = {item.name: item.text for item in geotiff.read_items(tags)}
        bottom = finite_number(items.get(geotiff.Z_ORIGIN, ""), 0.0)
        depth = abs(finite_number(items.get(geotiff.Z_SPACING, ""), 1.0)) or 1.0
        return replace(storage, origin=(*storage.origin, bottom), spacing=(*storage.spacing, depth))
    if imagej := _imagej(tags):
        steps = [1 / (count or 1) for count in _densities(tags)]
        steps.append(finite_number(imagej.get("spacing", ""), 1.0))
    else:
        sizes = dict(re.findall(r'PhysicalSize([XYZ])="([^"]*)"', str(tags.get(_DESCRIPTION))))
        steps = [finite_number(sizes.get(axis, ""), 1.0) for axis in "XYZ"]
    if steps == [1, 1, 1] or min(steps) <= 0:
        return storage
    return replace(storage, origin=(0.0, 0.0, 0.0), spacing=tuple(steps))


def _imagej(tags: Tags) -> dict[str, str]:
    text = str(tags.get(_DESCRIPTION))
    return dict(re.findall(r"(?m)^(\w+)=(.*)$", text)) if text.startswith("ImageJ=") else {}


def _densities(tags: Tags) -> list[float]:
    """Pixels in a unit of length along x and y, or 0."""
    fractions = tags.get(_X_RESOLUTION), tags.get(_Y_RESOLUTION)
    return [
        pair[0] / pair[1] if isinstance(pair, tuple) and len(pair) == 2 and pair[1] else 0.0
        for pair in fractions
    ]


def calibration(storage: Storage, planes: int | None) -> dict[str, Any]:
    """tifffile's settings for the resolution. With `planes`, ImageJ learns the voxels' size too."""
    settings: dict[str, Any] = {}
    if storage.resolution:
        settings = {"resolution": storage.resolution, "resolutionunit": "inch"}
    if planes and storage.spacing:
        width, height, depth = storage.spacing
        unit = "pixel"
        if storage.resolution:
            depth, unit = depth / width / storage.resolution[0], "inch"
        elif densities := valid_resolution([1 / width, 1 / height]):
            settings = {"resolution": densities, "resolutionunit": "none"}
        counts = f"images={planes}\nslices={planes}"
        settings["description"] = f"ImageJ=1.11a\n{counts}\nunit={unit}\nspacing={depth}\n"
    return settings


def notes_as_tags(storage: Storage, has_description: bool) -> tuple[list[Tag], list[GdalItem]]:
    """The notes that have a TIFF tag, and the others as GDAL's items."""
    codes = {key: c for key, c in NOTE_TAGS.items() if not (has_description and c == _DESCRIPTION)}
    notes = dict(storage.notes)
    tags: list[Tag] = [(codes[key], "s", text) for key, text in notes.items() if key in codes]
    return tags, [GdalItem(key, text) for key, text in notes.items() if key not in codes]
