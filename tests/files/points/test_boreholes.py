import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from texsyn import OptionError, Storage, TexsynError, TexsynWarning, Texture, read_points
from texsyn.data.constraints import prepare_job

CODES = np.arange(6 * 5 * 5).reshape(6, 5, 5) % 3
FACIES = Texture(CODES, storage=Storage(is_grid=True), is_volume=True)
FIELD = FACIES.with_values(np.arange(150.0).reshape(6, 5, 5))
FLAT = Texture(CODES[0], storage=Storage(is_grid=True))
HEAD = "well,x,y,from,to,facies\n"
_ = None


@pytest.fixture(scope="module")
def table(scratch):
    def read(content, variable=None):
        (scratch / "holes").write_text(content, "utf-8")
        return read_points(scratch / "holes", variable=variable)

    return read


@pytest.fixture(scope="module")
def log(table):
    """What a table holds in the cells under x=1, y=2, from the top of the grid down."""

    def held(content, sample=FACIES, **options):
        canvas = prepare_job([sample], points=table(content), general=True, **options).canvas
        values = np.where(canvas.known, canvas.values, None)
        column = values[::-1, 2, 1] if sample.is_volume else values[:, 1]
        return column.squeeze().tolist()

    return held


@pytest.mark.parametrize(
    "content",
    [
        HEAD + "A,1,2,0,2,1\nA,1,2,2,6,0",
        HEAD + "A,1,2,2,6,0\nA,1,2,0,2,1",
        HEAD + "A,1,2,,2,1\na,1,2,,6,0",
        HEAD + "A,1,2,0,2,1\n,1,2,,6,0",
        "x,y,top,base,facies\n1,2,0,2,1\n1,2,2,6,0",
        "BHID;East;North;From (m);Depth_To;k\n7;1;2;0;2,4;1\n7;1;2;2,4;6,5;0",
        "hole,x,y,base,facies\nA,1,2,2,1\nB,3,3,1,2\nA,1,2,6,0",
        "borehole,x,y,elevation,to,facies\nA,1,2,5.9,2,1\nA,1,2,,6,0",
        "well,row,col,from,to,facies\nA,2,1,0,2,1\nA,2,1,2,6,0",
        'well x y collar from to k\n"No 1" 1 2 16 10 12 1\n"No 1" 1 2 16 12 16 0',
        "title\n6\nwell\nX\nY\ntop\nbase\nk\n1 1 2 0 2 1\n1 1 2 2 6 0",
        "x,y,depth,k\n" + "".join(f"1,2,{n / 4},{int(n < 9)}\n" for n in range(24)),
        "x,y,z,k\n" + "".join(f"1,2,{n / 4},{int(n > 14)}\n" for n in range(25)),
        "x,y,elevation,k\n" + "".join(f"1,2,{n + 0.5},{int(n > 3)}\n" for n in range(6)),
    ],
)
def test_one_log_as_people_keep_it(log, content):
    assert log(content) == [1, 1, 0, 0, 0, 0]


def test_depths_are_in_the_units_of_the_spacing(log):
    placed = {"origin": (500, 700, -30), "spacing": (10, 10, 0.1)}
    assert log(HEAD + "A,515,725,0.1,0.3,2", **placed) == [_, 2, 2, _, _, _]
    content = "x,y,collar,from,to,k\n515,725,12,41.7,41.9,2"
    assert log(content, **placed) == [_, _, _, 2, 2, _]


@given(st.lists(st.tuples(st.integers(1, 25), st.integers(0, 2)), min_size=1), st.randoms())
def test_a_cell_takes_the_category_that_fills_most_of_it_or_the_mean(log, beds, random):
    tenths = np.repeat([code for _, code in beds], [size for size, _ in beds])[:60]
    ends = np.cumsum([0] + [size for size, _ in beds]).clip(max=60) / 10
    rows = [f"A,1,2,{a},{b},{k}\n" for a, b, (_, k) in zip(ends, ends[1:], beds, strict=False)]
    rows = [row for row, start in zip(rows, ends, strict=False) if start < 6]
    random.shuffle(rows)
    cells = [tenths[n : n + 10].tolist() for n in range(0, 60, 10)]
    # In a tie, max keeps the first, which is the upper one.
    assert log(HEAD + "".join(rows)) == [max(c, key=c.count, default=None) for c in cells]
    means = [pytest.approx(np.mean(cell)) if cell else None for cell in cells]
    assert log(HEAD + "".join(rows), FIELD) == means


def test_a_deviated_well_has_a_place_for_each_row(table):
    points = table("well,x,y,to,k\nA,0.5,2,1.4,1\nA,0.9,2,2,2\nA,1.5,2,3,0").on_grid(FACIES)
    assert points.tolist() == [[5, 2, 0, 1], [4, 2, 0, 2], [3, 2, 1, 0]]


@pytest.mark.parametrize(
    ("content", "warning", "expected"),
    [
        (HEAD + "A,1,2,0,2,1\nA,1,2,2,90,0", "1 well.*beyond.*line 3", [1, 1, 0, 0, 0, 0]),
        (HEAD + "A,1,2,0,2,1\nA,7,2,2,4,0", "1 well.*beyond.*line 3", [1, 1, _, _, _, _]),
        ("x,y,collar,to,k\n1,2,9,4,1\n1,2,9,5,2\n3,3,50,9,0", "2 well", [1, 2, _, _, _, _]),
        ("x,y,depth,k\n1,2,0,1\n1,2,9,2", "1 well", [1, _, _, _, _, _]),
        ("x,y,to,k\n1,2,1,1\n1,2,3,\n1,2,4,2", "1 of its intervals .* value", [1, _, _, 2, _, _]),
        (HEAD + "A,1,2,0,2,1\nA,1,2,1,1,0", "no thickness", [1, 1, _, _, _, _]),
        ("x,y,z,from,to,k\n1,2,0,0,1,2", "'z' is unused", [2, _, _, _, _, _]),
        ("x,y,z,depth,code\n1,2,9,0.5,2\n1,2,9,1.5,1", "'z' is unused", [2, 1, _, _, _, _]),
        ("x,y,z,depth,code\n1,2,1,70,2\n1,2,0,80,1", "'depth' is unused", [_, _, _, _, 2, 1]),
        ("x,y,z,top,elevation,code\n1,2,0,7,9,1", "'top', 'elevation' are", [_, _, _, _, _, 1]),
    ],
)
def test_what_is_left_out_is_named(log, content, warning, expected):
    with pytest.warns(TexsynWarning, match=f"holes: .*{warning}"):
        assert log(content) == expected


def test_a_well_may_pass_through_inactive_cells(log):
    active = Texture(np.indices((6, 5, 5))[0] < 4, is_volume=True)
    with pytest.warns(TexsynWarning, match="inactive cells, as on line 2"):
        assert log(HEAD + "A,1,2,0,3,1", active=active) == [_, _, 1, _, _, _]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEAD + "A,1,2,3,6,1\nB,2,2,0,6,1\nA,1,2,0,3.5,0", "line 4: .* overlaps .* on line 2"),
        (HEAD + "A,1,2,0,1,1\nA,1,2,4,2,0", "line 3: the interval from 4 to 2 is reversed"),
        ("x,y,base,k\n1,2,4,1\n1,2,2,0", "line 3: .* reversed; list each well from the top"),
        (HEAD + "A,1,2,0,1,1\nA,1,2,1,,0", "line 3: a depth is missing"),
        (HEAD + "A,1,2,0,1,1\nA,,2,1,2,0", "line 3: a coordinate is missing"),
        ("x,y,top,k\n1,2,0,1", "line 1: says where intervals start, but not"),
        ("x,y,collar,to,k\n1,2,6,1,1\n1,2,5,2,1", "line 3: the collar is at 5, but line 2"),
        ("x,y,collar,to,k\n1,2,6,1,1\n2,2,,2,1", "line 3: .* collar is missing"),
        ("x,y,collar,to,k\n1,2,300,9,1", "every well lies above or below.*--origin"),
        (HEAD + "A,1,2,0,1,1\nB,9,2,0,1,1", "line 3: x=9, y=2 is outside"),
        ("well,x,y,z,k\nA,1,2,6.01,1", "line 2: x=1, y=2, z=6.01 is outside"),
        ("x,from,to,k\n1,0,1,1", "has no y for the points in a volume"),
        (HEAD + "A,1,2,0,0.9,1\nA,1,2,0.9,1,7", "line 3: the sample has no code 7"),
        (HEAD + "A,1,2,0,0.1,0\nA,1,2,0.1,1,1\nB,1.5,2,0,1,0", "line 4: .* line 3 .*smaller cells"),
        ("x,y,z,k\n1,2,3,1\n1,2,3,0", "line 3: .* line 2"),
        (HEAD + "A,1,2,0,1,sand\nA,1,2,1,2,Clay", "line 2: .*'sand', 'Clay' with --codes"),
    ],
)
def test_errors_name_the_line(log, content, message):
    with pytest.raises(TexsynError, match=f"holes(, |: ){message}"):
        log(content)


def test_two_wells_in_one_cell_count_alike(log):
    with pytest.warns(TexsynWarning, match="gets the mean"):
        held = log(HEAD + "A,1,2,0,0.5,1\nA,1,2,0.5,1,3\nB,1.5,2,0,1,8", FIELD)
    assert held[0] == 5


@pytest.mark.parametrize("name", ["top", "base", "depth", "elevation", "bhid"])
def test_a_borehole_s_word_may_still_name_the_value(log, table, name):
    assert log(f"x,y,z,{name},note\n1,2,0,2,dry")[-1] == 2
    assert table(f"x,y,{name}\n1,2,2").on_grid(FLAT).tolist() == [[2, 1, 2]]


def test_a_depth_does_not_pass_for_a_category(log):
    with pytest.warns(TexsynWarning, match="'z' is"), pytest.raises(TexsynError, match="sand=CODE"):
        log("x,y,z,base,rock\n1,2,0,4,sand")


def test_a_nameless_coordinate_stays_one(table):
    points = table("title\n3\nX\nDepth\nk\n1 0 2")
    assert points.on_grid(FLAT).tolist() == [[4, 1, 2]]


def test_a_map_has_no_boreholes(log):
    with pytest.warns(TexsynWarning, match="'from', 'to' are unused"):
        assert log(HEAD + "A,1,2,0,4,1", FLAT) == [_, _, 1, _, _]
    with pytest.raises(TexsynError, match="disagree"):
        log("well,x,y,k\nA,1,2,1\nA,1.2,2,1\nA,1.4,2,0", FLAT)


def test_a_vertical_section_has_its_top_in_the_first_row(log, load):
    assert log("well,x,from,to,k\nA,1,0,2,1\nA,1,2,3,0", FLAT) == [1, 1, 0, _, _]
    assert log("x,z,k\n1,5,1\n1,0.2,2\n1,0.4,0\n1,0.6,2", FLAT) == [1, _, _, _, 2]
    section = load("3 2 3 1 1 2 0 0 10\n1\nk\n" + "0 1 2 " * 6, slice="y=1")
    with pytest.warns(TexsynWarning, match="1 point off the slice is"):
        held = log("x,y,collar,to,k\n1,1.5,14,2,1\n1,0.5,16,6,2\n1,1.5,14,4,0", section)
    assert held == [_, 1, 0]


def test_each_variable_is_upscaled_by_its_kind(log):
    storage = Storage(is_grid=True, variables=("facies", "phi", "k"))
    sample = Texture(np.stack([CODES, FIELD.values, FIELD.values], -1), None, storage, "", True)
    content = "x,y,to,phi,facies\n1,2,0.75,4,sand\n1,2,1,8,mud\n1,2,2,,mud"
    assert log(content, sample, codes="sand=1,mud=0")[:2] == [[1, 5, _], [0, _, _]]
    with pytest.warns(TexsynWarning, match="'z' is unused"):
        assert log("x,y,z,from,to,facies\n1,2,0,0,1,2", sample)[0] == [2, _, _]


@pytest.mark.parametrize(
    "codes", ['Sand, fine=1, "grey  clay" = 0;unseen=2', {"SAND, FINE": 1, "\uff47rey clay": 0}]
)
def test_names_take_their_codes(log, codes):
    content = 'well,x,y,to,lith_name,note\nA,1,2,1,"sand, fine",wet\nA,1,2,2,Grey clay,\nA,1,2,3,2,'
    assert log(content, codes=codes) == [1, 0, 2, _, _, _]


def test_a_name_without_a_code_is_refused_with_its_line(table):
    points = table(HEAD + "A,1,2,0,1,sand\nA,1,2,1,2,no core\nA,1,2,2,3,No Core")
    with pytest.raises(TexsynError, match=r"line 3: 'no core' .* --codes 'no core=CODE'"):
        points.on_grid(FACIES, codes="sand=1")
    with pytest.warns(TexsynWarning, match="2 of its intervals have no value"):
        assert points.on_grid(FACIES, codes="sand=1,no core=nan").tolist() == [[5, 2, 1, 1]]


@pytest.mark.parametrize("codes", ["", "sand", "sand=", "sand=a", "=1", "sand=1,Sand=2", {}, 3])
def test_malformed_codes_are_a_wrong_call(log, codes):
    with pytest.raises(OptionError, match=r"^codes "):
        log(HEAD + "A,1,2,0,1,sand", codes=codes)


def test_codes_are_never_ignored(log):
    with pytest.raises(OptionError, match="none of the names in --codes"):
        log(HEAD + "A,1,2,0,1,1", codes="sand=1")
    for points in None, [[0, 0, 1]]:
        with pytest.raises(OptionError, match="give --points too"):
            prepare_job([FLAT], points=points, codes="sand=1")
