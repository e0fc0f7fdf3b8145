import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from texsyn.data.errors import TexsynError
from texsyn.data.texture import as_texture


def npy(values):
    file = io.BytesIO()
    np.save(file, values)
    return file.getvalue()


@given(
    arrays(
        st.sampled_from(["?", "u1", ">u2", "i1", "u8", "f2", ">f4", "f8"]),
        array_shapes(min_dims=2, max_dims=3, max_side=4),
    ),
    st.booleans(),
)
def test_any_array_comes_back(load, save, values, fortran):
    values = np.where(np.isfinite(values) & ~(values < -100.0), values, 0).astype(values.dtype)
    texture = load(npy(np.asfortranarray(values) if fortran else values))
    assert np.array_equal(texture.pixels, np.atleast_3d(values))
    written = np.load(io.BytesIO(save(texture, ".npy")))
    np.testing.assert_array_equal(written, texture.values, strict=True)
    assert written.dtype == values.dtype.newbyteorder("=")


def test_a_pickle_is_never_loaded(load, tmp_path):
    class Marker:
        def __reduce__(self):
            return (tmp_path / "unpickled").touch, ()

    with pytest.raises(TexsynError, match="pickled objects"):
        load(npy(np.array([[Marker()]], object)))
    assert not (tmp_path / "unpickled").exists()


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (np.zeros(5), r"shape \(5,\)"),
        (np.zeros(()), r"shape \(\)"),
        (np.zeros((0, 3)), "no pixels"),
        (np.zeros((2, 2), complex), "complex128"),
        (np.array([["a"]]), "real numbers"),
    ],
)
def test_other_arrays_are_refused(load, values, cause):
    with pytest.raises(TexsynError, match=cause):
        load(npy(values))


def test_slices_and_variables(load):
    volume = np.arange(2 * 6 * 5).reshape(2, 6, 5)
    for text, plane in [("1", volume[1]), ("y=2", volume[::-1, 3]), ("X=4", volume[::-1, ::-1, 4])]:
        assert np.array_equal(load(npy(volume), slice=text).values, plane)
    assert np.array_equal(load(npy(volume[None, :1])).values, volume[0])
    assert np.array_equal(load(npy(volume[..., :2]), variable="2").values, volume[..., 1])
    with pytest.raises(TexsynError, match=r"no slice z=2.*from 0 to 1"):
        load(npy(volume), slice="2")


@pytest.mark.parametrize(
    ("codes", "is_grid"),
    [([0, 1], True), ([0, 1, 20], True), ([0, 255], False), ([50, 200], False)],
)
def test_bytes_are_codes_or_shades(load, codes, is_grid):
    assert load(npy(np.uint8([codes]))).storage.is_grid == is_grid


@pytest.mark.parametrize("values", [np.int32([[0, -997799]]), np.ma.array([[0, 7]], mask=[[0, 1]])])
def test_gaps_survive(load, save, values):
    texture = as_texture(values) if np.ma.isMA(values) else load(npy(values))
    assert load(save(texture, ".npy")).missing.tolist() == [[False, True]]
