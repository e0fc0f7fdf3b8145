"""Textures with every second pixel kept, and enlarged again."""

from pathlib import Path

import imageio.v3 as iio
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from benchmarks.common import SAMPLES
from texsyn import interpolate
from texsyn.methods.interpolation.scores import baseline

SIDE, ZOOM, GAP, HEAD = 80, 2, 6, 20


def draw(folder: Path) -> None:
    names = "grass", "gravel", "colour"
    step = SIDE * ZOOM + GAP
    sheet = Image.new("RGB", (5 * step - GAP, HEAD + len(names) * step - GAP), "white")
    pen, font = ImageDraw.Draw(sheet), ImageFont.load_default(13)
    for row, name in enumerate(names):
        true = np.atleast_3d(iio.imread(SAMPLES / f"{name}.png"))
        coarse = true[::2, ::2]
        columns = {
            "true": true,
            "cubic spline": baseline("spline", coarse, 2),
            "--noise 0": interpolate(coarse, noise=0),
            "default": interpolate(coarse, seed=1),
            "--method causal": interpolate(coarse, method="causal", seed=1),
        }
        for column, (title, image) in enumerate(columns.items()):
            close = image[24 : 24 + SIDE, 24 : 24 + SIDE].repeat(ZOOM, axis=0).repeat(ZOOM, axis=1)
            sheet.paste(Image.fromarray(close.squeeze()), (column * step, HEAD + row * step))
            if row == 0:
                pen.text((column * step, 2), title, "black", font)
    sheet.save(folder / "interpolation.png", optimize=True)
