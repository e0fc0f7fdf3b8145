import tracemalloc
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from naive import properties as naive
from processes import TEXSYN, finished

from texsyn.data.texture import as_texture
from texsyn.files.figures import save_figure
from texsyn.measure.foreground import choose_rule
from texsyn.measure.plots.curves import LAGS, Envelope, curves_of
from texsyn.measure.plots.ensemble import EnsembleFigure
from texsyn.measure.plots.figures import as_label, new_figure
from texsyn.measure.properties import NINE, measure_texture

RANDOM = np.random.default_rng(0)


@given(
    shape=st.tuples(st.integers(1, 14), st.integers(1, 14)) | st.just((3, 90)),
    kind=st.sampled_from(["categorical", "continuous"]),
    gaps=st.sampled_from([0, 0.3]),
    seed=st.integers(0, 1000),
)
def test_curves_equal_the_plain_versions(shape, kind, gaps, seed):
    random = np.random.default_rng(seed)
    values = random.choice([0.0, 1, 1, 2], shape)
    known = random.random(shape) >= gaps
    known[0, 0] = True
    texture = as_texture(np.where(known, values, np.nan))
    rule = choose_rule(texture, kind=kind)
    black = rule.black(texture)
    field = black.astype(float) if kind == "categorical" else values
    expected = np.full((2, 2, len(LAGS)), np.nan)
    for direction, side in enumerate(shape[::-1]):
        for index, lag in enumerate(LAGS[side // 2 >= LAGS]):
            step = lag * direction, lag * (1 - direction)
            expected[0, direction, index] = naive.variogram(field, known, *step)
            expected[1, direction, index] = naive.connectivity(black, *step)
    np.testing.assert_allclose(curves_of(texture, rule), expected)


def test_a_large_image_is_read_along_some_lines_but_joined_through_all():
    comb = np.zeros((1200, 1200), int)
    comb[:, ::2] = comb[1] = 1
    texture = as_texture(comb)
    (across, _), (joined, _) = curves_of(texture, choose_rule(texture))
    assert across == pytest.approx(LAGS % 2 / 2)
    assert (joined[LAGS % 2 == 0] == 1).all()


def test_the_envelope_spans_a_long_ensemble_in_bounded_memory():
    envelope = Envelope()
    tracemalloc.start()
    for index in range(20_000):
        envelope.add(np.full(100, index / 20_000))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2_000_000
    assert [bound[0] for bound in envelope.bounds()] == pytest.approx(
        [0.025, 0.5, 0.975], abs=0.002
    )


def drawn(images, reference=None, *, shows_reference=True, traces=()):
    """The figure, and its panels by the first word of their titles."""
    figure, rows = EnsembleFigure(), []
    for role, image in [("reference", reference)] + [("output", image) for image in images]:
        if image is not None:
            texture = as_texture(image)
            rule = choose_rule(texture)
            rows.append(measure_texture(texture, rule))
            if role == "output" or shows_reference:
                figure.add(figure.sketch(texture, rule, f"folder/{role}.png"), role)
    own = None if reference is None else rows.pop(0)
    for trace in traces:
        figure.add_trace("mean", trace)
    columns = {key: np.array([row[key] for row in rows], float) for key in NINE if rows}
    result = figure.draw(columns, own)
    return result, {axes.get_title("left").split(":")[0]: axes for axes in result.axes}


def test_the_figure_shows_the_numbers():
    images = RANDOM.random((50, 20, 30)) < 0.5
    stripes = np.broadcast_to(np.arange(30) % 3 == 0, (20, 30))
    figure, panels = drawn(images, stripes)
    counts, edges, _ = panels["pb"].patches[0].get_data()
    assert counts.tolist() == np.histogram(images.mean(axis=(1, 2)), edges)[0].tolist()
    assert all(panels[key].patches[0].get_data()[0].sum() == 50 for key in NINE)
    assert panels["pb"].lines[0].get_xdata()[0] == pytest.approx(1 / 3)
    assert panels["pb"].get_xlim()[0] < 1 / 3
    assert panels["pb"].get_title("right") == "not typical"
    mean, own = (line.get_ydata() for line in panels["vertical variogram"].lines)
    assert mean[1:] == pytest.approx(0.25, abs=0.01)
    assert own.tolist() == [0] * 11
    assert panels["horizontal connectivity"].lines[1].get_ydata()[[0, 3]].tolist() == [1, 0]
    pictures = [axes.images[0].get_array()[..., 0] for axes in figure.axes if axes.images]
    assert np.array_equal(pictures, ~np.stack([stripes, *images[:4]]))


def test_traces_do_not_depend_on_the_order_of_arrival():
    traces = RANDOM.random((30, 5))
    kept = [
        [line.get_ydata().tolist() for line in drawn([[[1]]], traces=order)[0].axes[-1].lines]
        for order in (traces, traces[::-1])
    ]
    assert kept[0] == kept[1]
    assert len(kept[0]) == 8


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("images", "reference", "options"),
    [
        ([[[0]]], None, {}),
        ([], RANDOM.random((9, 9)), {}),
        ([np.ones((5, 5))] * 3, np.ones((5, 5)), {"shows_reference": False}),
        ([RANDOM.random((1, 900)) * 1e300, [[np.nan], [2]]], RANDOM.random((700, 2, 5)), {}),
        (RANDOM.integers(0, 256, (2, 8, 8, 4), np.uint8), RANDOM.integers(0, 9, (8, 8)), {}),
    ],
)
def test_awkward_ensembles_draw_without_a_warning(images, reference, options, tmp_path):
    figure, panels = drawn(images, reference, **options)
    save_figure(figure, str(tmp_path / "figure.svg"))
    assert ElementTree.parse(tmp_path / "figure.svg").getroot().tag.endswith("svg")
    assert {*NINE, "vertical connectivity"} <= panels.keys()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("suffix", "magic"), [("png", b"\x89P"), ("PDF", b"%P"), ("svg", b"<?")])
def test_any_text_saves_to_the_same_bytes_at_any_time(suffix, magic, tmp_path, monkeypatch):
    files = []
    for epoch in "0", "86400":
        monkeypatch.setenv("SOURCE_DATE_EPOCH", epoch)
        figure = new_figure(3, 1)
        figure.subplots().set_title(as_label("$\\nonsense{$ 日本 ж عربي 🪨 \udcff\n--<&"))
        save_figure(figure, str(path := tmp_path / f"{epoch}.{suffix}"))
        files.append(path.read_bytes())
    assert files[0] == files[1]
    assert files[0].startswith(magic)


def test_letters_stay_letters():
    assert as_label("é ж $5\n") == "é ж \\$5\\n"


def test_no_home_and_a_users_settings_change_nothing(samples, tmp_path):
    words = [*TEXSYN, "stats", samples / "indicator.png", "-q", "--plot"]
    finished([*words, tmp_path / "usual.png"])
    (tmp_path / "matplotlibrc").write_text("text.usetex: True\nfont.size: 30\nnonsense\n")
    odd = dict.fromkeys(("MPLCONFIGDIR", "XDG_CONFIG_HOME", "XDG_CACHE_HOME"))
    odd |= {"HOME": tmp_path / "usual.png" / "home", "MPLBACKEND": "absent"}
    assert finished([*words, "odd.png"], env=odd, cwd=tmp_path) == (b"", "")
    assert (tmp_path / "odd.png").read_bytes() == (tmp_path / "usual.png").read_bytes()
