"""Read TIFF through tifffile: a picture, a GeoTIFF, or a stack of planes."""

import re
from contextlib import suppress
from typing import BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray
from tifffile import PHOTOMETRIC, TiffFile, TiffPage

from texsyn.data.errors import TexsynError, warn
from texsyn.data.limits import MAX_CHANNELS, MAX_COLOUR_CHANNELS, Shape
from texsyn.data.storage import Storage
from texsyn.data.texture import Mask, Texture
from texsyn.files.choices import ReadOptions, check_size, choose_page, choose_slice, names_a_page
from texsyn.files.grids import geotiff, tiff_tags
from texsyn.files.grids.no_data import can_hold
from texsyn.files.grids.placement import plane_of
from texsyn.files.grids.tiff_blocks import read_samples
from texsyn.files.grids.tiff_meaning import COLOUR, GREY, interpret
from texsyn.files.pictures.exif import ORIENTATION, upright

# How ImageJ and OME count the pages along channel, depth and time.
_PAGE_AXES = (r'(?:^channels=|SizeC=")', r'(?:^slices=|SizeZ=")', r'(?:^frames=|SizeT=")')


class Page(NamedTuple):
    image: TiffPage
    mask: TiffPage | None
    """GDAL's mask band, which is 0 where there is no data."""


def _choose_pages(tiff: TiffFile, name: str, options: ReadOptions) -> list[Page]:
    """The page that `options` names, or else all of them if they are the planes of a volume."""
    by_offset: dict[int, TiffPage] = {}
    for entry in tiff.pages:
        if entry.offset in by_offset:  # a damaged chain of pages may run in a circle
            break
        by_offset[entry.offset] = entry.aspage()
    if not by_offset:
        raise ValueError("it holds no picture, or is cut short")
    pages: list[Page] = []
    for page in by_offset.values():
        if page.is_reduced:  # a thumbnail or an overview
            continue
        if not page.is_mask:
            pages.append(Page(page, None))
        elif pages and page.shaped[1:4] == pages[-1].image.shaped[1:4]:
            pages[-1] = pages[-1]._replace(mask=page)
    pages = pages or [Page(page, None) for page in by_offset.values()]
    if names_a_page(options) or not _form_a_volume([page.image for page in pages]):
        return [pages[choose_page(name, len(pages), options)]]
    return pages


def _form_a_volume(images: list[TiffPage]) -> bool:
    kinds = {(page.shaped, page.dtype, page.photometric, page.bitspersample) for page in images}
    matches = (re.search(axis + "([0-9]{1,9})", images[0].description, re.M) for axis in _PAGE_AXES)
    channels, depth, time = (int(match[1]) if match else 1 for match in matches)
    return len(kinds) == 1 and channels <= images[0].samplesperpixel and min(depth, time) <= 1


def _read_pages(pages: list[Page], name: str, no_data: float | None) -> tuple[NDArray, Mask | None]:
    """The samples as (planes, rows, columns, bands), and the cells that are masked."""
    for image, _ in pages:
        # tifffile fills the blocks that a sparse file leaves out with `nodata`, which is often 0.
        if no_data is not None and image.dtype is not None and can_hold(image.dtype, no_data):
            image.nodata = no_data
    cells = first = read_samples(pages[0].image, name)
    if len(pages) > 1:
        cells = np.empty((len(pages), *first.shape), first.dtype)
        for index, page in enumerate(pages):
            cells[index] = read_samples(page.image, name) if index else first
        cells = cells.reshape(-1, *first.shape[1:])
    if all(page.mask is None for page in pages):
        return cells, None
    no_gaps = np.zeros(first.shape[:3], bool)
    gaps = [no_gaps if page.mask is None else _masked(page.mask, name) for page in pages]
    return cells, np.concatenate(gaps)


def read_mask_file(path: str, shape: Shape) -> Mask | None:
    """GDAL's external mask, if it is valid and has this shape."""
    with suppress(Exception), TiffFile(path) as tiff:  # a damaged file may raise anything
        if tiff.pages.first.shaped[1:4] == (1, *shape):
            return _masked(tiff.pages.first, path)[0]
    return None


def _masked(page: TiffPage, name: str) -> Mask:
    check_size(name, page.imagelength, page.imagewidth, page.imagedepth * page.samplesperpixel)
    return np.asarray((read_samples(page, name) == 0).any(axis=-1))


def read(file: BinaryIO, name: str, options: ReadOptions) -> Texture:
    with TiffFile(file, name="input") as tiff:
        pages = _choose_pages(tiff, name, options)
        page = pages[0].image
        if page.photometric not in GREY + COLOUR:
            kind = getattr(page.photometric, "name", "unknown")
            raise TexsynError(f"{name}: its colour space is {kind}; save it as grey or RGB.")
        if page.dtype is None or page.dtype.kind == "c":
            raise TexsynError(f"{name}: holds complex or unknown numbers; save real ones.")
        rows, columns, bands = page.imagelength, page.imagewidth, page.samplesperpixel
        tags = {tag.code: tag.value for tag in page.tags.values()}
        is_map = geotiff.is_map(tags)
        if is_map and _has_stray_palette(page):  # GDAL uses such a palette
            page.photometric = PHOTOMETRIC.PALETTE
        storage = geotiff.read_position(tags, rows, name)
        storage = tiff_tags.with_notes_and_resolution(storage, tags)
        storage = geotiff.with_gdal_items(storage, tags, bands)
        bands_are_planes = _bands_are_planes(page, storage, is_map, options)
        planes = len(pages) * page.imagedepth * (bands if bands_are_planes else 1)
        band_groups = 1 if bands_are_planes else -(-bands // MAX_CHANNELS)
        check_size(name, rows, columns, planes * band_groups)
        cut = choose_slice(name, (columns, rows, planes), options)
        cells, gaps = _read_pages(pages, name, storage.no_data)
        if bands_are_planes:
            if cut is None and is_map:
                warn(
                    f"{name}: its {bands} bands are too many for channels, so they are the planes "
                    "of a volume; --variable picks one."
                )
            cells = np.moveaxis(cells, 3, 1).reshape(planes, rows, columns, 1)
            gaps = None if gaps is None else gaps.repeat(bands, axis=0)
            storage = storage.of_channels([0])
        # A vertical section is cut at the end, when the planes are upright.
        is_volume = cut is None or cut[0] != 2
        if cut is None or is_volume:
            storage = tiff_tags.with_depth(storage, tags)
        else:
            cells, gaps = cells[cut[1]], None if gaps is None else gaps[cut[1]]
        # The planes of a volume are interpreted as one tall picture.
        gaps = None if gaps is None else gaps.reshape(-1, gaps.shape[-1])
        tall = Texture(cells.reshape(-1, *cells.shape[-2:]), gaps, storage, name)
        texture = interpret(page, tags, tall, options, is_volume)
    orientation = tags.get(ORIENTATION, 1)

    def arrange(tall: NDArray) -> NDArray:
        if not is_volume:
            return upright(tall, orientation)
        stack = np.moveaxis(tall.reshape(planes, rows, *tall.shape[1:]), 0, 2)
        return np.moveaxis(upright(stack, orientation), 2, 0)

    values = texture.values[..., 0] if texture.channels == 1 else texture.values
    missing = None if texture.missing is None else arrange(texture.missing)
    texture = Texture(arrange(values), missing, texture.storage, is_volume=is_volume)
    cut = choose_slice(name, texture.shape[::-1], options) if is_volume else None
    return texture if cut is None else plane_of(texture, *cut)


def _has_stray_palette(page: TiffPage) -> bool:
    """Whether a grey page has a palette. GDAL writes one if colours are set after the values."""
    is_grey = page.photometric == PHOTOMETRIC.MINISBLACK and page.samplesperpixel == 1
    return is_grey and page.dtype in (np.uint8, np.uint16) and page.colormap is not None


def _bands_are_planes(page: TiffPage, storage: Storage, is_map: bool, options: ReadOptions) -> bool:
    """Whether nameless bands are a volume, as MATLAB writes one, rather than a map's variables."""
    bands = page.samplesperpixel
    if page.photometric not in GREY or bands <= MAX_COLOUR_CHANNELS or storage.variables:
        return False
    if options.slice is not None or not is_map:
        return True
    return bands > MAX_CHANNELS and not (options.variable or "").isdigit()
