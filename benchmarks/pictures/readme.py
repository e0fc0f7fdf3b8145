"""The README's pictures: the files that its own commands read and write, pixel for pixel."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw
from PIL.PngImagePlugin import PngInfo

import texsyn
from benchmarks.common import SAMPLES
from benchmarks.pictures.sheet import lay_out

README = SAMPLES.parent / "README.md"
ILLUSTRATED = re.compile(r"docs/images/(\w+)\.png[^\n]*\s*```sh\n(.*?)```", re.DOTALL)
# The files of each picture, row by row. Those outside out/ are samples.
LAYOUTS = {
    "gallery_wall": ["wall.png out/wall.png"],
    "gallery_mmm": ["gravel.png out/gravel.png"],
    "gallery_gibbs_boot": ["colour.png out/stones.png"],
    "gallery_mdmc_fit": ["out/fit.png"],
    "gallery_mdmc_sample": ["indicator.png out/field.png"],
    "gallery_interpolate": ["grass.png out/grass.png"],
    "gallery_material": [
        "wall.png wall_height.png wall_normal.png",
        "out/tile/wall.png out/tile/wall_height.png out/tile/wall_normal.png",
    ],
    "gallery_hole": ["ball.png ball_mask.png out/mended.png"],
    "gallery_guide": ["path_guide.png garden_plan.png", "path.png out/garden.png"],
    "gallery_wells": ["channels.png out/real_0.png out/real_1.png out/sand.png"],
}
SAND, MUD = (255, 120, 0), (0, 120, 255)


def draw(folder: Path) -> None:
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    with TemporaryDirectory() as name:
        clone = Path(name)
        shutil.copytree(SAMPLES, clone / SAMPLES.name)
        for picture, command in ILLUSTRATED.findall(README.read_text(encoding="utf-8")):
            subprocess.run(
                ["bash", "-ec", command], cwd=clone, env=env, stdout=subprocess.DEVNULL, check=True
            )
            rows = [
                {file: _panel(clone, file, command) for file in row.split()}
                for row in LAYOUTS[picture]
            ]
            sheet, boxes = lay_out(rows)
            # With these notes, tests/test_docs.py can tell that a picture has gone stale.
            notes = PngInfo()
            notes.add_text("command", command)
            notes.add_text("files", json.dumps({_path(file): box for file, box in boxes.items()}))
            sheet.save(folder / f"{picture}.png", optimize=True, pnginfo=notes)


def with_wells(grey: NDArray) -> NDArray:
    """Rings, so that the value at each well stays in sight."""
    marked = Image.fromarray(grey).convert("RGB")
    for row, column, value in texsyn.read_points(SAMPLES / "wells.csv").on_grid(grey).astype(int):
        ring = column - 4, row - 4, column + 4, row + 4
        ImageDraw.Draw(marked).ellipse(ring, outline=MUD if value else SAND, width=2)
    return np.array(marked)


def _path(file: str) -> str:
    return file if file.startswith("out/") else f"{SAMPLES.name}/{file}"


def _panel(clone: Path, file: str, command: str) -> NDArray:
    values = texsyn.read_texture(clone / _path(file)).values
    if values.dtype == np.uint16:
        values = values >> 8
    return with_wells(values) if file.startswith("out/") and "wells.csv" in command else values
