import runpy

import numpy as np

from texsyn import stats
from texsyn.files.reading import read_texture


def values(path):
    is_table = path.suffix == ".csv"
    return np.loadtxt(path, str, delimiter=",") if is_table else read_texture(path).values


def test_the_script_makes_the_samples(samples, tmp_path):
    runpy.run_path(str(samples / "generate.py"))["main"](tmp_path)
    made = sorted(path.name for path in tmp_path.iterdir())
    assert made == sorted(p.name for p in samples.iterdir() if p.suffix not in ("", ".py", ".md"))
    for name in made:
        ours, again = (values(folder / name) for folder in (samples, tmp_path))
        assert np.mean(ours != again) < 0.01, name
        assert f"`{name}`" in (samples / "README.md").read_text()


def test_the_training_images_are_as_described(samples):
    assert round(stats(read_texture(str(samples / "channels.png")))["pb"], 2) == 0.28
    codes = read_texture(str(samples / "facies.gslib")).values
    assert set(np.unique(codes)) == {0, 1, 2}
    assert all((grid[1:] + grid[:-1] != 1).all() for grid in (codes, codes.T))
