import io
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

import texsyn
from texsyn import SourceMap, TexsynError, TexsynWarning
from texsyn.data.normal_maps import find_convention
from texsyn.data.texture import as_texture
from texsyn.methods.multiscale.pieces import Piece

VERSION_1 = Path(__file__).parents[2] / "formats" / "source_map_v1.npz"
HOLE = np.pad(np.ones((14, 10), bool), ((9, 25), (30, 16)))


@pytest.mark.parametrize("method", ["coherent", "paget"])
@pytest.mark.parametrize(
    "options",
    [
        {"shape": (50, 41)},
        {"augment": "rotations", "tile": True, "shape": (33, 40)},
        {"hole": HOLE},
        {"sample_mask": ndimage.binary_dilation(HOLE, iterations=12), "shape": (30, 30)},
    ],
)
def test_remapping_the_sample_gives_the_output(load, tmp_path, method, options):
    sample = load("colour")[:48, :56]
    texsyn.multiscale_map(sample, method=method, seed=4, **options).save(tmp_path / "map.npz")
    np.testing.assert_array_equal(
        texsyn.remap(SourceMap.load(tmp_path / "map.npz"), sample),
        texsyn.multiscale(sample, method=method, seed=4, **options),
    )


def test_points_and_a_filled_image_are_mapped_too(load):
    sample, target = load("channels"), load("channels")[100:148, :56]
    options = {"fill": target, "hole": HOLE, "points": [[12, 33, 0], [20, 38, 255]], "seed": 1}
    source_map = texsyn.multiscale_map(sample, **options)
    np.testing.assert_array_equal(
        texsyn.remap(source_map, sample, target), texsyn.multiscale(sample, **options)
    )
    with pytest.raises(TexsynError, match="draws on 2 image"):
        texsyn.remap(source_map, sample)
    with pytest.raises(TexsynError, match="is 56x48, but the map was made from 200x200"):
        texsyn.remap(source_map, target, target)


def normal_map(height, convention):
    down, across = np.gradient(height)
    vectors = np.dstack([-across, down if convention == "opengl" else -down, np.ones_like(down)])
    unit = vectors / np.linalg.norm(vectors, axis=2, keepdims=True)
    return np.rint((unit + 1) / 2 * 65535).astype(np.uint16)


@pytest.mark.parametrize("convention", ["opengl", "directx"])
@pytest.mark.parametrize("turn", range(1, 8))
def test_turned_normals_are_those_of_the_turned_surface(load, turn, convention):
    height = ndimage.gaussian_filter(load("gravel")[:40, :50] / 30, 1)
    cut = Piece(0, np.s_[:, :], turn).cut
    row, column = (cut(index) for index in np.indices(height.shape, np.uint16))
    source_map = SourceMap(row * 0, row, column, np.full(row.shape, turn), ((40, 50),), (0,))
    with pytest.warns(TexsynWarning, match=rf"normal map \({convention}\)"):
        turned = texsyn.remap(source_map, normal_map(height, convention))
    np.testing.assert_allclose(turned, normal_map(cut(height), convention), atol=1)
    untouched = texsyn.remap(source_map, normal_map(height, convention), normals="none")
    np.testing.assert_array_equal(untouched, cut(normal_map(height, convention)))


def test_photographs_are_not_taken_for_normal_maps(load, data):
    assert find_convention(as_texture(load("colour"))) is None
    assert find_convention(texsyn.read_texture(str(data / "textures/bark.png"))) is None
    assert find_convention(texsyn.read_texture(str(data / "textures/bark_normal.png")))


def test_version_1_opens():
    source_map = SourceMap.load(VERSION_1)
    assert source_map.shapes == ((12, 16), (10, 10))
    assert source_map.source.shape == (20, 24)
    layers = np.arange(192).reshape(12, 16), 1000 + np.arange(100).reshape(10, 10)
    made = texsyn.remap(source_map, *layers)
    assert (made[0, :4].tolist(), int(made.sum()), int(source_map.turn.sum())) == (
        [1089, 1088, 1087, 1086],
        261397,
        1741,
    )


def resaved(path, **changes):
    with np.load(VERSION_1, allow_pickle=False) as stored:
        arrays = {key: value for key, value in {**stored, **changes}.items() if value is not None}
    np.savez(path, **arrays)
    return path


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"version": 4, "row": None}, "version 4, and this texsyn reads up to 3; upgrade"),
        ({"row": None}, "it has no row"),
        ({"row": np.full((20, 24), None)}, "not 2-dimensional whole numbers"),
        ({"row": np.zeros((3, 3), int)}, "differ in size"),
        ({"row": np.full((20, 24), 12)}, "points outside"),
        ({"column": np.full((20, 24), -1)}, "does not describe"),
        ({"source": np.full((20, 24), 2)}, "does not describe"),
    ],
)
def test_a_damaged_or_newer_map_is_refused(tmp_path, changes, message):
    with pytest.raises(TexsynError, match=message):
        SourceMap.load(resaved(tmp_path / "map.npz", **changes))


def test_a_huge_map_is_refused_from_its_header(tmp_path):
    header = io.BytesIO()
    claim = {"descr": "<u2", "fortran_order": False, "shape": (60000, 60000)}
    np.lib.format.write_array_header_1_0(header, claim)
    with zipfile.ZipFile(resaved(tmp_path / "map.npz", row=None), "a") as archive:
        archive.writestr("row.npy", header.getvalue())
    with pytest.raises(TexsynError, match="past the limit"):
        SourceMap.load(tmp_path / "map.npz")


@given(position=st.floats(0, 1, exclude_max=True), byte=st.integers(0, 255), cut=st.booleans())
def test_damage_is_refused_or_harmless(tmp_path_factory, position, byte, cut):
    content = bytearray(VERSION_1.read_bytes())
    at = int(position * len(content))
    content[at : None if cut else at + 1] = [byte]
    path = tmp_path_factory.getbasetemp() / "damaged.npz"
    path.write_bytes(content)
    try:
        loaded = SourceMap.load(path)
    except TexsynError as error:
        assert "damaged.npz" in str(error)  # noqa: PT017
    else:
        np.testing.assert_array_equal(loaded.row, SourceMap.load(VERSION_1).row)
