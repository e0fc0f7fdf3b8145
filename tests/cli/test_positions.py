"""The inputs of one job are brought together by where they lie on the map."""

import numpy as np
import pytest
import rasterio
import xarray
from rasterio.transform import Affine
from scipy import ndimage

from texsyn import read_texture

FIELD = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(24, 28)), 2)
CODES = (FIELD > 0).astype(np.int16)
SHARES = np.where(FIELD > 0, 0.9, 0.1).astype(np.float32)
MASK = np.pad(np.ones((8, 8), np.int16), (8, 8))[:, np.arange(28) % 24]
EAST, NORTH = 500000, 4100000
# Each option that takes a grid of the output's cells, with values that suit it.
OUTPUT_GRIDS = [
    ("--active grid.tif", 1 - MASK),
    ("--soft 1=grid.tif", SHARES),
    ("--guide plain.npy grid.tif", SHARES),
    ("--rotate grid.tif", MASK * 90),
    ("--scale grid.tif", 1 + MASK),
]


def save(path, values, east=EAST, cell=25, epsg=32633):
    """A GeoTIFF whose bottom left corner is at `east` and NORTH."""
    rows, columns = values.shape
    place = {"transform": Affine(cell, 0, east, 0, -cell, NORTH + rows * cell), "crs": epsg}
    with rasterio.open(path, "w", "GTiff", columns, rows, 1, dtype=values.dtype, **place) as file:
        file.write(values, 1)
    return path


def place_of(path):
    with rasterio.open(path) as file:
        return file.bounds.left, file.bounds.bottom, file.res, file.crs.to_epsg()


@pytest.fixture(autouse=True)
def plain_files(run):
    np.save("codes.npy", CODES)
    np.save("plain.npy", SHARES)


@pytest.mark.parametrize(("option", "values"), OUTPUT_GRIDS)
@pytest.mark.parametrize("sample", ["codes.npy", "elsewhere.tif"])
def test_the_output_lies_where_a_grid_of_its_cells_does(run, sample, option, values):
    save("elsewhere.tif", CODES, east=100, epsg=32610)
    save("grid.tif", values)
    assert "warning" not in run("multiscale", sample, *option.split(), "-o", "out.tif").stderr
    assert place_of("out.tif") == (EAST, NORTH, (25, 25), 32633)


def test_points_layers_and_maps_follow_the_mask(run, tmp_path):
    (tmp_path / "wells.csv").write_text(f"x,y,value\n{EAST + 30},{NORTH + 5},1\n")
    words = "--active", save("mask.tif", 1 - MASK), "-n", 3, "--save-mean", "mean.tif"
    run("multiscale", "codes.npy", *words, "--points", "wells.csv")
    assert read_texture("mean.tif").values[-1, 1] == 1
    run("multiscale", "codes.npy", *words, "--layer", "plain.npy", "-o", "{name}{i}.tif")
    assert place_of("plain2.tif") == place_of("mean.tif") == place_of("mask.tif")


def test_a_plane_places_a_volume_and_leaves_its_z_alone(run, tmp_path):
    cells = "\n".join(map(str, np.stack([CODES, CODES[::-1]] * 3).ravel()))
    (tmp_path / "ti.gslib").write_text(f"28 24 6 25 25 2 0 0 -12\n1\nfacies\n{cells}")
    run("multiscale", "ti.gslib", "--active", save("mask.tif", 1 - MASK), "-o", "out.gslib")
    storage = read_texture("out.gslib").storage
    assert (storage.origin, storage.spacing) == ((EAST, NORTH, -12), (25, 25, 2))


@pytest.mark.parametrize("header", ["", "1 1 1 0 0 0", "1 1 1 0.5 0.5 0.5"])
def test_a_mask_that_only_counts_its_cells_moves_nothing(run, tmp_path, header):
    (tmp_path / "mask.gslib").write_text(f"28 24 1 {header}\n1\nmask\n" + "1\n" * MASK.size)
    result = run("multiscale", save("ti.tif", CODES), "--active", "mask.gslib", "-o", "out.tif")
    assert result.stderr == ""
    assert place_of("out.tif") == place_of("ti.tif")


@pytest.mark.parametrize(
    ("words", "values"),
    [
        *((f"codes.npy --origin {EAST},{NORTH} --spacing 25,25 {o}", v) for o, v in OUTPUT_GRIDS),
        ("codes.npy --active all.tif --soft 1=grid.tif", SHARES),
        ("codes.npy --fill ti.tif --hole grid.tif", MASK),
        ("ti.tif --hole all.tif --active grid.tif", 1 - MASK),
        ("ti.tif --sample-mask grid.tif", 1 - MASK),
        ("ti.tif --guide grid.tif plain.npy", SHARES),
        ("ti.tif --layer grid.tif", SHARES),
    ],
)
@pytest.mark.parametrize(
    ("place", "named"),
    [
        ({"east": EAST + 1}, None),
        ({"east": EAST + 350}, "500350,4100000 (cells of 25,25"),
        ({"cell": 26}, "500000,4100000 (cells of 26,26"),
    ],
)
def test_a_grid_that_lies_elsewhere_is_named_with_both_positions(run, words, values, place, named):
    save("ti.tif", CODES)
    save("all.tif", MASK)
    save("grid.tif", values, **place)
    stderr = run("multiscale", *words.split(), "-n", 1).stderr
    assert stderr.count("lies at") == bool(named)
    if named:
        assert f"grid.tif: lies at {named}" in stderr
        assert "at 500000,4100000 (cells of 25,25" in stderr


def test_the_same_numbers_in_another_projection_are_another_place(run):
    mask = save("mask.tif", MASK, epsg=32632)
    stderr = run("multiscale", save("ti.tif", CODES), "--hole", mask, "-n", 1).stderr
    assert "EPSG 32632" in stderr
    assert "EPSG 32633" in stderr


def test_a_finer_layer_or_reference_must_cover_the_same_ground(run):
    sample, fine = save("ti.tif", FIELD), FIELD.repeat(2, 0).repeat(2, 1)
    for east, warns in (EAST, False), (EAST + 100, True):
        save("fine.tif", fine, east, cell=12.5)
        layered = run("multiscale", sample, "--layer", "fine.tif", "-n", 1)
        scored = run("interpolate", sample, "--pixels", "areas", "--reference", "fine.tif", "-n", 1)
        assert ("lies at" in layered.stderr) == ("lies at" in scored.stderr) == warns


def test_a_filled_layer_lies_where_it_did_whatever_its_type(run):
    images = save("ti.tif", FIELD), "--fill", save("site.tif", FIELD[::-1], east=100)
    layers = "--layer", save("k.tif", FIELD), "--layer", save("site_k.tif", SHARES, east=100)
    run("multiscale", *images, *layers, "--hole", save("hole.tif", MASK, east=100), "-o", "out/")
    assert place_of("out/k.tif") == place_of("out/ti.tif") == place_of("site.tif")


@pytest.mark.parametrize(
    ("words", "warns"),
    [
        ("multiscale ti.tif coarse.tif -n 1", True),
        ("multiscale ti.tif --active coarse.tif -n 1", True),
        ("stats ti.tif --reference coarse.tif", True),
        ("compare ti.tif coarse.tif", True),
        ("multiscale ti.tif --active coarse.tif --scale 0.5 -n 1", False),
        ("multiscale ti.tif --spacing 50,50 -n 1", False),
        ("multiscale ti.tif coarse.tif -n 1 --spacing 5,5", True),
        ("multiscale ti.tif ti_far.tif codes.npy -n 1", False),
    ],
)
def test_cells_of_different_sizes_are_named(run, words, warns):
    save("ti.tif", CODES)
    save("ti_far.tif", CODES, east=100)
    save("coarse.tif", CODES, cell=50)
    stderr = run(*words.split()).stderr
    assert ("25,25" in stderr and "50,50" in stderr) == warns


@pytest.mark.parametrize(
    ("size", "depths", "first_y"),
    [("--size 8x8x12", np.arange(1, 24, 2), 5), ("--size 8x12 --slice 0", [15], 5)],
)
def test_more_layers_go_deeper_and_not_into_the_air(run, size, depths, first_y):
    values = np.stack([FIELD[n : n + 8, :8] for n in range(8)])
    axes = {"depth": np.arange(1.0, 16, 2), "y": np.arange(5.0, 80, 10), "x": np.arange(8.0)}
    sample = xarray.DataArray(values, axes, name="k")
    sample["depth"].attrs["positive"] = "down"
    sample.to_netcdf("ti.nc")
    run("multiscale", "ti.nc", *size.split(), "-o", "out.nc")
    with xarray.open_dataset("out.nc") as made:
        assert made["depth"].values.tolist() == list(depths)
        assert made["y"].values.min() == first_y
