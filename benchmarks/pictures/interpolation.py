"""Textures that are shrunk by block means, and enlarged again."""

from pathlib import Path

import imageio.v3 as iio
from PIL import Image, ImageDraw, ImageFont

from benchmarks.areas import block_means, lanczos
from benchmarks.common import SAMPLES
from texsyn import interpolate

SIDE, ZOOM, GAP, HEAD = 100, 2, 6, 20
ROWS = ("gravel.png", 2), ("colour.png", 3), ("brick.png", 4)


def draw(folder: Path) -> None:
    step = SIDE * ZOOM + GAP
    sheet = Image.new("RGB", (4 * step - GAP, HEAD + len(ROWS) * step - GAP), "white")
    pen, font = ImageDraw.Draw(sheet), ImageFont.load_default(13)
    for row, (name, factor) in enumerate(ROWS):
        true = iio.imread(SAMPLES / name)[:168, :168]
        small, options = block_means(true, factor), {"factor": factor, "pixels": "areas"}
        columns = {
            "true": true,
            "Lanczos": lanczos(small, len(true)),
            "--pixels areas --noise 0": interpolate(small, noise=0, **options),
            "--pixels areas": interpolate(small, seed=1, **options),
        }
        for column, (title, image) in enumerate(columns.items()):
            close = image[24 : 24 + SIDE, 24 : 24 + SIDE].repeat(ZOOM, axis=0).repeat(ZOOM, axis=1)
            sheet.paste(Image.fromarray(close), (column * step, HEAD + row * step))
            if row == 0:
                pen.text((column * step, 2), title, "black", font)
    sheet.save(folder / "interpolation.png", optimize=True)
