"""What the exact resamplers make with their defaults, and the spin fields of the paper."""

from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks.bootstrap import FIGURE_4
from benchmarks.common import SAMPLES
from benchmarks.pictures.sheet import save_sheet
from texsyn import gibbs_boot, mmm, multiscale, simulate_spin


def draw(folder: Path) -> None:
    rows = []
    for name in ("gravel", "brick", "channels"):
        sample = np.array(Image.open(SAMPLES / f"{name}.png").convert("L"))[:128, :128]
        rows.append(
            {
                "sample": sample,
                "mmm": mmm(sample, shape=(200, 200), seed=1),
                "mmm --order spiral": mmm(sample, shape=(200, 200), order="spiral", seed=1),
                "multiscale --method paget": multiscale(
                    sample, shape=(200, 200), method="paget", seed=1
                ),
            }
        )
    save_sheet(rows, folder / "resampling.png")

    fields = {}
    for name, model in FIGURE_4.items():
        field = simulate_spin(shape=(80, 80), boundary=0, seed=1, **model)
        fields[f"figure 4, {name} model"] = field.repeat(2, axis=0).repeat(2, axis=1)
        replicate = gibbs_boot(field, seed=1)
        fields[f"gibbs-boot of the {name}"] = replicate.repeat(2, axis=0).repeat(2, axis=1)
    for seed, side in enumerate((-1, 1)):
        field = simulate_spin(shape=(160, 160), coupling=0.5, boundary=side, seed=seed)
        fields[f"figure 3, boundary {side}"] = field
    shades = {title: np.rint((field + 1) * 127.5) for title, field in fields.items()}
    save_sheet([shades], folder / "spin.png")
