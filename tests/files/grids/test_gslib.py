import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from texsyn import stats
from texsyn.data.errors import OptionError, TexsynError, TexsynWarning
from texsyn.data.storage import Storage
from texsyn.data.texture import Texture
from texsyn.files import text as text_module
from texsyn.files.reading import ReadOptions, read_texture

BODY = "0\n1.5\n2\n3\n-4.25\n5\n"
PICTURE = [[3, -4.25, 5], [0, 1.5, 2]]
PLACED = {
    "sgems": "3 2 1 0.5 2 7 100.5 -20 9\n1\nporosité\n",
    "section": "3 1 2 0.5 7 2 100.5 9 -20\n1\nporosité\n",
    "side": "1 3 2 7 0.5 2 9 100.5 -20\n1\nporosité\n",
    "gslib": "made by sgsim\n1 3 2 1 100.75 -19 12.5 0.5 2 7 1\nporosité\n",
    "gslibio": "by Julia\ngrid\n3 2\n100.5 -20\n0.5 2\n1\nporosité\n",
    "old gslibio": "# by Julia\n3 2 1\n100.5 -20 0\n0.5 2 1\nporosité\n",
    "geone": "#\n# NX 3\n# NY 2\n# NZ 1\n# SX 0.5\n# SY 2\n# OX 100.5\n# OY -20\n#\nporosité\n",
}
AS_SAVED = {
    "clean": str.encode,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "code page": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n") + "\x1a",
    "cr": lambda text: text.replace("\n", "\r"),
    "tabs": lambda text: text.replace(" ", "\t"),
    "spaces": lambda text: text.replace("\n", "  \n ").rstrip(),
    "blank lines": lambda text: "\n" + text.replace("\n", "\n\n"),
    "title": lambda text: "2 facies, surveyed in 2020\n" + text,
    "upper case": str.upper,
    "lower case": str.lower,
    "decimal commas": lambda text: text.replace(".", ","),
    "semicolons": lambda text: text.replace(".", ",").replace(" ", ";").replace("\n", ";;\n"),
    "commas": lambda text: text.replace(" ", ",").replace("\n", ",,\n"),
    "quotes": lambda text: re.sub(r"(?m)^(.+)$", r'"\1"', text),
    "fortran": lambda text: text.replace("1.5", "0.15D+01").replace("-4.25", "-.4250+001"),
    "remarks": lambda text: text.replace("1.5\n", "1.5 # checked\n# next\n"),
}


@pytest.mark.parametrize("saved", AS_SAVED)
@pytest.mark.parametrize("style", PLACED)
def test_every_header_however_saved(load, style, saved):
    texture = load(AS_SAVED[saved](PLACED[style] + BODY))
    assert texture.values.tolist() == PICTURE
    assert (texture.storage.origin, texture.storage.spacing) == ((100.5, -20), (0.5, 2))
    assert [name.lower() for name in texture.storage.variables] == ["porosité"]


@pytest.mark.parametrize("style", PLACED)
def test_the_header_is_written_as_it_was(load, save, style):
    texture = load(PLACED[style] + BODY)
    written = save(texture, ".txt").decode()
    assert written.endswith(BODY)
    assert load(written).storage == texture.storage
    if style in ("sgems", "section", "side"):
        assert written == PLACED[style] + BODY


@pytest.mark.parametrize(
    "header", ["3 2 1\n1\nk\n", "3 2\n1\nk\n", "grid (3x2x1)\n1\nk\n", "3 2 1 cells\n1\nk\n"]
)
def test_a_size_alone(load, header):
    texture = load(header + BODY, grid_size=(9, 9), variable="other", slice="5")
    assert (texture.values.tolist(), texture.storage.origin) == (PICTURE, None)


@pytest.mark.parametrize("header", ["A title\n1\nk\n", "2020\n1\nk\n", "Only a title\n", "k\n", ""])
def test_a_title_alone_asks_for_the_size(load, header):
    with pytest.raises(TexsynError, match="--grid-size"):
        load(header + BODY)
    assert load(header + BODY, grid_size=(2, 3)).values.tolist() == PICTURE


@pytest.mark.parametrize("body", ["0 1.5 2\n3 -4.25 5", "0,1.5,2,3\n-4.25,5", "0;1,5;2\n3;-4,25;5"])
def test_several_values_to_a_line(load, body):
    assert load("3 2 1\n1\nk\n" + body).values.tolist() == PICTURE


@pytest.mark.parametrize(
    ("order", "body"), [("+X-Y+Z", "3 -4.25 5 0 1.5 2"), ("+y-x", "2 5 1.5 -4.25 0 3")]
)
def test_geone_sorting(load, order, body):
    assert load(f"# NX 3\n# NY 2\n# SORTING {order}\nk\n{body}").values.tolist() == PICTURE


@pytest.mark.parametrize(
    "body",
    ["1 0.5\n2 0.25", "1,0.5\n2,0.25", "1;0,5\n2;0,25", "1\t0,5\n2\t0,25", '1,"0,5"\n2,"0,25"'],
)
def test_variables(load, body):
    content = "2 1 1\n2\nFacies\nporo, fraction\n" + body
    for wanted in ("2", "poro", "PORO, fraction"):
        assert load(content, variable=wanted).values.tolist() == [[0.5, 0.25]]
    assert load(content).values.tolist() == [[[1, 0.5], [2, 0.25]]]
    with pytest.raises(TexsynError, match=r"'Facies', 'poro, fraction', or a number from 1 to 2"):
        load(content, variable="0")


def test_many_variables_need_a_choice(load):
    content = "\n".join(
        ["1 1 1", "20", *(f"real{k}" for k in range(20)), " ".join(map(str, range(20)))]
    )
    with pytest.raises(TexsynError, match=r"20 variables.*pick one with --variable"):
        load(content)
    assert load(content, variable="real7").values.tolist() == [[7]]


def test_slices_of_a_volume(load, save):
    content = "4 3 2 1 2 3 10 20 30\n1\nk\n" + "\n".join(map(str, range(24)))
    volume = np.arange(24).reshape(2, 3, 4)
    assert np.array_equal(load(content).values, volume[:, ::-1])
    for choice, plane, header in [
        ("1", volume[1], b"4 3 1 1 2 3 10 20 33\n"),
        ("y=2", volume[:, 2], b"4 1 2 1 2 3 10 24 30\n"),
        ("x=1", volume[..., 1], b"1 3 2 1 2 3 11 20 30\n"),
    ]:
        texture = load(content, slice=choice)
        assert np.array_equal(texture.values, plane[::-1])
        assert save(texture, ".gslib").startswith(header)
    stacked = "title\n1\nk\n" + "\n".join(map(str, range(24)))
    assert np.array_equal(load(stacked, grid_size=(3, 4), slice="1").values, volume[1, ::-1])
    with pytest.raises(OptionError, match="x=N"):
        ReadOptions(slice="-1")


@pytest.mark.parametrize("mark", ["-9999999", "-997799", "-9966699", "-999", "-1e+21", "NaN"])
def test_no_data_is_missing_and_kept(load, save, mark):
    content = f"3 1 1\n1\nk\n1\n{mark}\n0\n"
    texture = load(content)
    assert texture.missing.tolist() == [[False, True, False]]
    assert save(texture, ".gslib").decode() == content


@pytest.mark.parametrize(
    ("values", "missing"),
    [
        ([-9999, -999, 5], [1, 1, 0]),
        ([-999.25, -999, 5], [1, 1, 0]),
        ([-9999999, -997799, -999, 5], [1, 1, 1, 0]),
        ([-9999, -999, -990], [1, 0, 0]),
        ([-9999, -6000, -999], [0, 0, 0]),
    ],
)
def test_several_marks_in_one_grid(load, values, missing):
    texture = load(f"{len(values)} 1 1\n1\nk\n" + "\n".join(map(str, values)))
    assert (~texture.known).tolist() == [missing]


@pytest.mark.parametrize("header", ["3 2 1 0 0 0 0 0 0\n1", "title\n1 3 2 1 .5 .5 .5 0 0 0"])
def test_a_spacing_of_0_is_taken_as_1(load, header):
    with pytest.warns(TexsynWarning, match="the spacing 0 is taken as 1"):
        texture = load(f"{header}\nk\n{BODY}")
    assert texture.values.tolist() == PICTURE
    assert (texture.storage.origin, texture.storage.spacing) == ((0, 0), (1, 1))


@pytest.mark.parametrize("body", ["shale 0.5\nsand 2", '"fine sand",0.5\nsand,2', "A-1;0,5\nB;2"])
def test_a_column_of_text_is_passed_over(load, body):
    content = "2 1 1\n2\nrock\nk\n" + body
    assert load(content, variable="k").values.tolist() == [[0.5, 2]]
    with pytest.warns(TexsynWarning, match="'rock' is passed over"):
        assert load(content).values.tolist() == [[0.5, 2]]
    with pytest.raises(TexsynError, match=r"line 5: .* is not a number"):
        load(content, variable="rock")


def test_a_measurement_of_minus_999_is_data(load):
    assert load("3 1 1\n1\ndepth\n-999\n-998\n-950\n").missing is None


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "3 2 1\n1\nk\n0\n\n1\n\n",
            "line 6: too few values: they end after 2 cells, but 3x2x1 needs 6",
        ),
        ("3 2 1\n1\nk\n", "line 3: too few values"),
        ("2 1 1\n1\nk\n0\n\n1\n2\n", "line 7: too many values"),
        ("2 1 1\n1\nk\n0\n*****\n", r"line 5: '\*+' is not a number"),
        ("2 1 1\n1\nk\n#DIV/0!\n1\n", "line 4: '#DIV/0!' is not a number"),
        ("2 1 1\n1\nk\n1_0\n1\n", "line 4: '1_0' is not a number"),
        ("2 1 1\n2\nk\nm\n0 1\n1\n", r"line 6: has 1 value\(s\), but the header names 2"),
        ("2 1 1\n1\nk\n5\n1,234\n", "line 5: '1,234' may mean 1.234 or 1234"),
        ("2 1 1\n2\nk\nm\n1;2\n1.234;5\n", "line 6: '1.234' may mean 1.234 or 1234"),
        ("0 2 1\n1\nk\n", "line 1: the size 0x2x1"),
        ("2 2 1 -1 1 1 0 0 0\n1\nk\n", "line 1: the spacing -1 is not above 0"),
        ("# NX three\nk\n1\n", "line 1: 'three' is not a number"),
        ("# NX 1\n# SORTING +X+X\nk\n1\n", "line 2: the sorting"),
        ("0 1 0\n", "line 1: these numbers are not followed by"),
        ("Dear reader,\nthis is a letter.\n", "not a picture or grid"),
    ],
)
def test_errors_name_the_line_and_cause(load, content, message):
    with pytest.raises(TexsynError, match=message):
        load(content, variable="1")


@pytest.mark.parametrize(
    ("body", "values"),
    [("1,234\n0,5", [1.234, 0.5]), ("1,234\n0.5", [1234, 0.5]), ("1.234\n1.000,5", [1234, 1000.5])],
)
def test_other_values_settle_the_decimal_mark(load, body, values):
    assert load("2 1 1\n1\nk\n" + body).values.tolist() == [values]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_blocks_join_up(load, monkeypatch, encoding):
    monkeypatch.setattr(text_module, "_BLOCK_BYTES", 61)
    content = "20 10 1\r\n1\r\né\r\n" + "".join(f"{k},5\r\n" for k in range(200))
    assert np.array_equal(load(content.encode(encoding)).values[::-1].ravel(), np.arange(200) + 0.5)
    with pytest.raises(TexsynError, match="line 154: 'x' is not"):
        load(content.replace("150,5", "x").encode(encoding))


finite = st.floats(-1e15, 1e15).filter(lambda number: number > -900 or number < -1e7)
steps = st.floats(1e-6, 1e6)


@given(
    arrays(
        float, st.tuples(st.integers(1, 5), st.integers(1, 5)), elements=finite | st.just(np.nan)
    ),
    st.tuples(finite, finite),
    st.tuples(steps, steps),
    st.text(min_size=1, max_size=8),
    st.sampled_from(["sgems", "gslibio", "geone"]),
)
def test_any_grid_comes_back(load, save, values, origin, spacing, name, style):
    storage = Storage(
        True, origin=origin, spacing=spacing, variables=(name,), header_style=f"{style} 2 0 1 0"
    )
    texture = load(save(Texture(values, storage=storage), ".txt", quiet=True))
    np.testing.assert_array_equal(texture.values, values)
    assert (texture.storage.origin, texture.storage.spacing) == (origin, spacing)


@pytest.mark.parametrize(
    ("name", "header_lines", "shape"),
    [
        ("Ellipsoids.gslib", 7, (100, 100)),
        ("child_rgb.sgems", 5, (70, 70, 3)),
        ("dunes_3facies.SGEMS", 3, (114, 114)),
        ("ti_250x1x250.gslib", 3, (250, 250)),
        ("ti_inc.txt", 17, (250, 300)),
        ("ti_strebelle_125_125_1.dat", 3, (125, 125)),
        ("ti_strebelle_250_250_1.dat", 3, (250, 250)),
    ],
)
def test_real_grids(data, load, save, name, header_lines, shape):
    path = data / "grids" / name
    expected = np.loadtxt(path, skiprows=header_lines).reshape(shape)[::-1]
    texture = read_texture(str(path))
    np.testing.assert_array_equal(texture.values, np.where(expected == -9999999, np.nan, expected))
    written = save(texture, path.suffix)
    assert load(written).storage == texture.storage
    body = written.splitlines()[-shape[0] * shape[1] :]
    assert np.array_equal(np.loadtxt(body).reshape(shape)[::-1], expected)


def test_the_channels_have_their_published_share(data):
    channels = read_texture(str(data / "grids/ti_strebelle_250_250_1.dat"))
    assert stats(channels)["pb"] == pytest.approx(0.2767, abs=5e-5)
    picture = read_texture(str(data / "grids/strebelle.png"))
    assert np.array_equal(channels.values[::-1].T == 1, picture.values == 0)
