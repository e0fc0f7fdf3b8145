"""What the kernel resamplers make, the spin fields of the paper, and the tutorial's replicates."""

from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks.common import SAMPLES
from benchmarks.pictures.sheet import save_sheet
from texsyn import gibbs_boot, mmm, multiscale, simulate_spin

FIGURE_4 = {
    "first": {"coupling": (0, 0, -1.2, 1.2)},
    "second": {"coupling": (-1.5, 1.5, 1.5, -1.5), "field": 1},
}


def draw(folder: Path) -> None:
    draw_textures(folder)
    draw_spins(folder)
    draw_tutorial(folder)


def draw_textures(folder: Path) -> None:
    rows, options = [], {"shape": (200, 200), "seed": 1}
    for name in ("gravel", "brick", "channels"):
        sample = np.array(Image.open(SAMPLES / f"{name}.png").convert("L"))[:128, :128]
        rows.append(
            {
                "sample": sample,
                "mmm --neighbourhood corner": mmm(sample, neighbourhood="corner", **options),
                "mmm": mmm(sample, **options),
                "gibbs-boot": gibbs_boot(sample, **options),
                "multiscale --method paget": multiscale(sample, method="paget", **options),
            }
        )
    save_sheet(rows, folder / "resampling.png")


def draw_spins(folder: Path) -> None:
    fields = {}
    for name, model in FIGURE_4.items():
        field = simulate_spin(shape=(80, 80), seed=1, **model)
        fields[f"figure 4, {name} model"] = field.repeat(2, axis=0).repeat(2, axis=1)
        replicate = gibbs_boot(field, bandwidth="cv", seed=1)
        fields[f"gibbs-boot of the {name}"] = replicate.repeat(2, axis=0).repeat(2, axis=1)
    for seed, side in enumerate((-1, 1)):  # with one seed, each is the negative of the other
        field = simulate_spin(shape=(100, 100), coupling=0.5, boundary=side, seed=seed)
        fields[f"figure 3, boundary {side}"] = field.repeat(2, axis=0).repeat(2, axis=1)
    shades = {title: np.rint((field + 1) * 127.5) for title, field in fields.items()}
    save_sheet([shades], folder / "spin.png")


def draw_tutorial(folder: Path) -> None:
    plot = np.array(Image.open(SAMPLES / "gravel.png"))[:64, :64]
    replicates = gibbs_boot(plot, adjust="linear", seed=1, count=3)
    fields = {"the plot": plot, "its gaps": 255 * (plot > 80)}
    fields |= {f"replicate {number}": field for number, field in enumerate(replicates)}
    enlarged = {title: field.repeat(2, axis=0).repeat(2, axis=1) for title, field in fields.items()}
    save_sheet([enlarged], folder / "tutorial_standard_error.png")
