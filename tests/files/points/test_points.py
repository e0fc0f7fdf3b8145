import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from texsyn.data.errors import TexsynError, TexsynWarning
from texsyn.data.storage import Storage
from texsyn.data.texture import Texture
from texsyn.files.points.reading import read_points

SHAPE = (10, 20)
GRID = Texture(np.zeros((2, 2)), storage=Storage(is_grid=True))
EXPECTED = [[9, 0, 1], [0, 19, 2.5]]


@pytest.fixture(scope="module")
def points(scratch):
    def read(content, template=GRID, variable=None):
        path = scratch / "wells"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_points(path, variable=variable).on_grid(template, SHAPE).tolist()

    return read


@pytest.mark.parametrize(
    "content",
    [
        "x,y,value\n0,0,1\n19.9,9.5,2.5\n",
        "row,col,value\n9,0,1\n0,19,2.5",
        "Value, Column, Row\n1, 0, 9\n2.5, 19, 0\n",
        "X Y Z code\n0 0 0.5 1\n 19  9  0.5  2.5 \n",
        "x\t\ty\tvalue\n0\t\t0\t1\n19,5\t\t9,5\t2,5\n",
        "sep=;\r\nX;Y;Wert;;\r\n;;;;\r\n0;0;1;;\r\n19,5;9,5;2,5;;\r\n",
        '"x","y","v"\n"0","0","1"\n"19,5","9,5","2,5"\n',
        "x,y,é\n0,0,1\n19,9,2.5\n".encode("cp1252"),
        "x,y,v\n0,0,1\n19,9,2.5\n".encode("utf-16"),
        "\ufeffx,y,v\n0,0,1\n\ufeffx,y,v\n1.9D+01,9,0.25d1\n",
        "Wells by x and y\nSurvey 12 03\n\nx y v\n0 0 1\n19 9 2.5\n",
        "# x y v\n0 0 1\n# dry\n19 9 2.5 # checked\n",
        "Easting (m) Northing (m) facies\n0 0 1\n19 9 2.5\n",
        "x,y,density\nm,m,g/cm3\n0,0,1\n19,9,2.5\n",
        ",x,y,k\n0,0,0,1\n1,19,9,2.5\n",
        'Well,id,x,y,k,note\n"A, 1",7,0,0,1,"two\nlines"\nB #2,8,19,9,2.5,\nTotal,,19,9,3.5,\n',
        "well\tx\ty\tk\nNorth 1\t0\t0\t1\nNorth 2\t19\t9\t2.5\n",
        "x,y,v\n0,0,1\n0.5,0.5,1\n19,9,2.5\n",
        "2\n4\nX\nY\nZ\nvar\n0 0 0 1\n19 9 0 2.5\n",
        "x y data\n3\nYlocation\nXlocation\nvar\n0 0 1\n9 19 2.5\n",
        "title\n4\ncol1, unknown\ncol2, unknown\ncol3, unknown\ncol4, unknown\n0 0 0 1\n19 9 0 2.5",
    ],
)
def test_tables_as_people_save_them(points, content):
    assert points(content) == EXPECTED


@pytest.mark.parametrize(
    ("content", "warning", "expected"),
    [
        ("", "no points", []),
        ("\n# nothing\n", "no points", []),
        ("x,y,v\n", "no points", []),
        ("title\n3\nx\ny\nv\n", "no points", []),
        ("0 0 1\n19 9 2.5\n", "taken as x, y and value", EXPECTED),
        ("0,0,7,1\n19,9,7,2.5\n", "taken as x, y, z and value", EXPECTED),
        ("x y z\n0 0 1\n19 9 2.5\n", "z is taken as the value", EXPECTED),
        ("x y z v\n0 0 5 1\n19 9 6 2.5\n", "differ in z", EXPECTED),
        ("x,y,v\n0,0,1\n1,1,\n2,2,NA\n3,3,-9999999\n19,9,2.5", "3 of its points", EXPECTED),
        ("x,y,depth,facies\n0,0,100,1\n19,9,200,2.5\n", "'depth' is unused", EXPECTED),
        ("id,x,y,value,sd\n1,0,0,1,3\n2,19,9,2.5,\n", "'sd' is unused.*held exactly", EXPECTED),
        ("x,y,v\n1,1,\n", "1 of its points has", []),
    ],
)
def test_warnings(points, content, warning, expected):
    with pytest.warns(TexsynWarning, match=f"wells: .*{warning}"):
        assert points(content) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x,y,v\n0,0,1\n\n20,3.5,1\n", r"line 4: x=20, y=3.5 is outside the 20x10 grid \(x from 0"),
        ("x,y,v\n-0.01,0,1\n", "line 2: x=-0.01, y=0 is outside"),
        ("row,col,v\n10,0,1\n", "line 2: row=10, col=0 is outside.*row from 0 to 9"),
        (
            "x,y,v\n1.2,1,0\n5,5,1\n1.7,1,1\n",
            r"line 4: x=1.7, y=1 has the value 1, but line 2 \(x=1.2",
        ),
        ("x,y,v\n0,0\n", r"line 2: has 2 value\(s\) where 3"),
        ("x,y,v\n0,5,0,5,1\n", "line 2: .*decimal commas"),
        ("x,y,v\n,0,1\n", "line 2: a coordinate is missing"),
        ("x,y,v\n#REF!,0,1\n", "line 2: '#REF!' is not a number"),
        ("x,y,v\n0,0,sand\n", "line 2: 'sand' is not a number"),
        ("x\ty\tv\n0\t0\t1,234\n", "line 2: '1,234' may mean"),
        ("a,b,c\n0,0,1\n", "line 1: 'a,b,c' does not name the coordinates"),
        ("x,y\n0,0\n", "line 1: has no column of values"),
        ("x,x,y,v\n0,0,0,1\n", "line 1: two columns are called x"),
        ("x,y,k,phi\n0,0,1,2\n", "line 1: .*'k', 'phi'.*pick one with --variable"),
        (b"PK\x03\x04\x14\0\x06\0\x08\0", "not a text file"),
    ],
)
def test_errors_name_the_file_line_and_cause(points, content, message):
    with pytest.raises(TexsynError, match=f"wells(, |: is ){message}"):
        points(content)


def test_a_variable_is_picked_by_option_or_by_the_sample(points, load):
    content = "x,y,k,phi\n0,0,1,2\n"
    first_of_two = load("1 1 1\n2\nPhi\nk\n0 0\n", variable="1")
    for template, variable in (GRID, "phi"), (GRID, "2"), (first_of_two, "1"):
        with pytest.warns(TexsynWarning, match="'k' is unused"):
            assert points(content, template, variable) == [[9, 0, 2]]
    assert points("id,x,y,k\n7,0,0,1\n", variable="the grid's") == [[9, 0, 1]]


def test_colours(points):
    picture = Texture(np.zeros((2, 2, 4), np.uint8))
    assert points("row,col,b,g,r\n1,2,30,20,10\n", picture) == [[1, 2, 10, 20, 30, 255]]
    assert points("row,col,value\n1,2,7\n", picture) == [[1, 2, 7, 7, 7, 255]]


def test_sections_and_slices_use_their_own_axes(points, load):
    section = load("2 1 2 1 1 1 0 0 0\n1\nk\n0 1 0 1")
    for content in (
        "x y z k\n0 0.5 0 1\n19 0.5 9 2.5",
        "x y z k\n0 0 0 1\n19 9 0 2.5",
        "x z k\n0 0 1\n19 9 2.5",
    ):
        assert points(content, section) == EXPECTED
    layer = load("2 2 2 1 1 5 0 0 10\n1\nk\n0 1 0 1 0 1 0 1", slice="1")
    with pytest.warns(TexsynWarning, match="1 point off the slice is"):
        assert points("x y z k\n0 0 15 1\n0 0 14 0\n19 9 19.5 2.5", layer) == EXPECTED


@given(
    st.dictionaries(
        st.tuples(st.integers(0, 9), st.integers(0, 19)), st.integers(-9, 9), min_size=1
    ),
    st.sampled_from([0, -35.5, 6_500_000]),
    st.sampled_from([0.1, 1, 25]),
    st.sampled_from([0, 0.5, 0.99]),
    st.sampled_from([(",", "."), (";", ","), ("\t", ","), (" ", ","), ("  ", ".")]),
)
def test_a_point_falls_in_its_cell(points, cells, origin, step, inset, marks):
    placed = Storage(is_grid=True, origin=(origin, -origin), spacing=(step, 2 * step))
    lines = ["x y v"] + [
        f"{origin + (column + inset) * step:.4f} "
        f"{(9 - row + inset) * 2 * step - origin:.4f} {value}"
        for (row, column), value in cells.items()
    ]
    content = "\n".join(lines).replace(".", marks[1]).replace(" ", marks[0])
    found = points(content, Texture(GRID.values, storage=placed))
    assert found == [[*cell, value] for cell, value in cells.items()]


@pytest.mark.parametrize(
    ("name", "header_lines"),
    [("B_WLCATsamples.sgems", 6), ("hd.txt", 1), ("mps_2d_hard_data.dat", 6)],
)
def test_real_points(data, name, header_lines):
    table = np.loadtxt(data / "points" / name, skiprows=header_lines)
    expected = np.column_stack([299 - table[:, 1] // 1, table[:, 0] // 1, table[:, -1]])
    assert np.array_equal(read_points(data / "points" / name).on_grid(GRID, (300, 300)), expected)
