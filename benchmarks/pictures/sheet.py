"""Captioned pictures in rows, at full size."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

_GAP, _CAPTION, _PAPER = 6, 20, (235, 235, 235)
Rows = Sequence[Mapping[str, NDArray]]
Box = tuple[int, int, int, int]  # left, top, right, bottom


def lay_out(rows: Rows) -> tuple[Image.Image, dict[str, Box]]:
    """The sheet, and where the picture of each caption lies on it."""
    widths = np.max([[image.shape[1] + _GAP for image in row.values()] for row in rows], axis=0)
    sheet = Image.new("RGB", (widths.sum() - _GAP, 10_000), _PAPER)
    top, above, boxes = 0, None, {}
    for row in rows:
        is_captioned, above = list(row) != above, list(row)
        top += _CAPTION * is_captioned
        for left, (caption, image) in zip(widths.cumsum() - widths, row.items(), strict=True):
            if is_captioned:
                corner = left + 2, top - _CAPTION + 2
                ImageDraw.Draw(sheet).text(corner, caption, "black", ImageFont.load_default(13))
            sheet.paste(Image.fromarray(image.astype(np.uint8)), (left, top))
            boxes[caption] = int(left), top, int(left) + image.shape[1], top + len(image)
        top += max(len(image) for image in row.values()) + _GAP
    sheet = sheet.crop((0, 0, sheet.width, top - _GAP))
    is_grey = all(image.ndim == 2 for row in rows for image in row.values())
    return sheet.convert("L") if is_grey else sheet, boxes


def save_sheet(rows: Rows, path: Path) -> None:
    """Each row maps captions to pictures of 0 to 255. A caption like the one above is left out."""
    lay_out(rows)[0].save(path, optimize=True)
