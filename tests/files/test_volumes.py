"""Volumes in every format that holds them."""

import io

import numpy as np
import pytest
import tifffile

from texsyn import (
    OptionError,
    ReadOptions,
    Storage,
    Texture,
    read_points,
    read_texture,
    write_texture,
)
from texsyn.files.formats import FORMATS
from texsyn.files.grids.placement import in_space
from texsyn.files.writing import check_format

SUFFIXES = [entry.suffixes.split()[0] for entry in FORMATS if entry.holds_volumes]
PLACED = [suffix for suffix in SUFFIXES if suffix != ".npy"]


def volume(values, missing=None, **storage):
    return Texture(values, missing, Storage(**storage), is_volume=True)


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("shape", [(2, 5, 6), (3, 2, 3), (4, 3, 4), (3, 5, 6, 3), (2, 3, 4, 4)])
def test_a_volume_comes_back_whole_and_by_plane(save, load, noise, suffix, shape):
    values = noise(*shape)
    written = save(volume(values), suffix)
    texture = load(written)
    assert (texture.is_volume, texture.storage.is_grid) == (True, False)
    np.testing.assert_array_equal(texture.values, values, strict=True)
    assert np.array_equal(load(written, slice="1").values, values[1])


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("shape", [(3, 5, 6), (3, 5, 6, 3)])
@pytest.mark.parametrize("axis", ["x", "y"])
def test_every_format_gives_the_same_upright_section(save, load, noise, suffix, shape, axis):
    values = noise(*shape).astype(np.float32)
    values[0, 3, 1] = np.nan
    section = load(save(volume(values), suffix), slice=f"{axis}=1")
    # The last plane is the top, and y is counted from the last row.
    expected = values[::-1, ::-1, 1] if axis == "x" else values[::-1, -2]
    np.testing.assert_array_equal(section.values, expected)
    assert np.argwhere(section.missing).tolist() == [[2, 1]]
    size = b"1 5 3" if axis == "x" else b"6 1 3"
    assert save(section, ".gslib").startswith(size)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_borehole_enters_a_section_from_the_top(save, load, tmp_path, suffix):
    layers = np.broadcast_to(np.int16([10, 20, 30])[:, None, None], (3, 5, 6))
    section = load(save(volume(layers, is_grid=True), suffix), slice="y=2")
    (tmp_path / "hole.csv").write_text("x,from,to,value\n1.5,0,1,30\n")
    ((row, column, value),) = read_points(tmp_path / "hole.csv").on_grid(section)
    assert (row, column, section.values[0, 1]) == (0, 1, value)


@pytest.mark.parametrize("suffix", PLACED)
@pytest.mark.parametrize(("cut", "corner"), [("x=2", (9, -6, 7.5)), ("y=1", (5, -3, 7.5))])
def test_a_section_lies_where_it_was_cut(save, load, noise, suffix, cut, corner):
    placed = volume(noise(3, 4, 5), origin=(5, -6, 7.5), spacing=(2, 3, 0.25))
    section = load(save(placed, suffix), slice=cut)
    assert in_space(section)[1:] == (corner, (2, 3, 0.25))


def test_a_section_of_turned_pages_is_that_of_the_upright_volume(load, noise):
    file = io.BytesIO()
    with tifffile.TiffWriter(file) as writer:
        for page in noise(3, 5, 6):
            writer.write(page, extratags=[(274, "H", 1, 6, True)], metadata=None)
    whole = load(file.getvalue()).values
    assert np.array_equal(load(file.getvalue(), slice="y=1").values, whole[::-1, -2])


@pytest.mark.parametrize("suffix", PLACED)
@pytest.mark.parametrize(
    ("given", "origin", "spacing"),
    [
        ({"origin": (5, -6, 7.5), "spacing": (2, 3, 0.25)}, (5, -6, 7.5), (2, 3, 0.25)),
        ({"origin": (5, -6), "spacing": (2, 3)}, (5, -6, 0), (2, 3, 1)),
        ({"spacing": (2, 3, 4)}, (0, 0, 0), (2, 3, 4)),
    ],
)
def test_origin_and_spacing_are_kept(save, load, noise, suffix, given, origin, spacing):
    storage = load(save(volume(noise(3, 4, 5), **given), suffix)).storage
    assert (storage.origin, storage.spacing) == (origin, spacing)
    storage = load(save(Texture(noise(4, 5), storage=Storage(**given)), suffix)).storage
    assert (storage.origin, storage.spacing) == (origin[:2], spacing[:2])


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("codes", [np.uint8([0, 1, 255]), np.int16([-1, 0, 7]), [0.5, 2], [True]])
@pytest.mark.parametrize("mark", [None, 0.0, 255.0])
def test_missing_cells_never_collide_with_a_code(save, load, suffix, codes, mark):
    values = np.resize(codes, (3, 4, 5))
    missing = np.random.default_rng(0).random(values.shape) < 0.3
    texture = load(save(volume(values, missing, is_grid=True, no_data=mark), suffix, quiet=True))
    assert np.array_equal(texture.missing, missing)
    assert np.array_equal(texture.values[~missing], values[~missing])


def test_other_programs_see_the_same_planes(save, noise):
    values = noise(3, 4, 5)
    assert np.array_equal(tifffile.imread(io.BytesIO(save(volume(values), ".tif"))), values)
    assert np.array_equal(np.load(io.BytesIO(save(volume(values), ".npy"))), values)
    lines = save(volume(values), ".gslib").splitlines()
    assert lines[0] == b"5 4 3"
    assert np.array_equal(np.loadtxt(lines[3:]), values[:, ::-1].ravel())


@pytest.mark.parametrize("name", ["out.png", "out.jpg", "-"])
def test_a_flat_format_refuses_a_volume(tmp_path, monkeypatch, noise, name):
    monkeypatch.chdir(tmp_path)
    check_format(name)
    with pytest.raises(OptionError, match=r"cannot hold a volume.*\.tif"):
        check_format(name, volume=True)
    with pytest.raises(OptionError, match="cannot hold a volume"):
        write_texture(name, volume(noise(3, 4, 5)))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("fluvsim.SGEMS", (60, 120, 120)),
        ("TI_horizons_continuous.SGEMS", (40, 40, 40)),
        ("berea.tif", (128, 128, 128)),
        ("electrode.tiff", (96, 96, 96)),
    ],
)
def test_real_volumes(data, name, shape):
    whole = read_texture(data / "volumes" / name)
    assert (whole.is_volume, whole.values.shape) == (True, shape)
    plane = read_texture(data / "volumes" / name, ReadOptions(slice="7"))
    assert np.array_equal(whole.values[7], plane.values)
