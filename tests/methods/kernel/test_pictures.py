"""The defaults of the three exact methods: for pictures, for weak fields, and for large samples."""

from functools import partial

import numpy as np
import pytest
from scipy import ndimage

from texsyn import (
    Ensemble,
    OptionError,
    gibbs_boot,
    mmm,
    multiscale,
    remap,
    simulate_markov,
    simulate_spin,
)
from texsyn.files.reading import read_texture
from texsyn.methods.kernel import part


def paget(sample, **options):
    return multiscale(sample, method="paget", **options)


def parameters(method, sample, **options):
    if method is paget:
        return Ensemble(multiscale, sample, method="paget", **options).parameters
    return Ensemble(method, sample, **options).parameters


def markov(correlation, side=48):
    return simulate_markov(shape=(side, side), vertical=correlation, horizontal=correlation, seed=1)


def detail(image):
    return np.sqrt(sum(np.mean(np.diff(1.0 * image, axis=axis) ** 2) for axis in (0, 1)))


every_method = pytest.mark.parametrize("method", [mmm, gibbs_boot, paget])


@pytest.fixture
def gravel(samples):
    return read_texture(samples / "gravel.png").values


@every_method
@pytest.mark.parametrize("name", ["gravel", "grass", "colour"])
@pytest.mark.filterwarnings("error::texsyn.TexsynWarning")
def test_a_photograph_keeps_its_contrast_and_detail(samples, method, name):
    sample = read_texture(samples / f"{name}.png").values[:96, :96]
    # One result in five or six is out of these bounds, so the median of three is judged.
    made = [method(sample, shape=(96, 96), seed=seed) for seed in (1, 2, 3)]
    *contrasts, contrast = (np.linalg.norm(one.std(axis=(0, 1))) for one in (*made, sample))
    assert np.median(contrasts) == pytest.approx(contrast, rel=0.12)
    assert np.median([detail(one) for one in made]) == pytest.approx(detail(sample), rel=0.15)


@every_method
def test_no_copied_piece_covers_a_quarter(gravel, method):
    """A faint ramp gives each pixel a value of its own, which tells where it came from."""
    sample = gravel[:96, :96] + np.arange(96**2).reshape(96, 96) / 96**2 / 4
    made = method(sample, shape=(96, 96), seed=2)
    sources = np.rint(made % 1 * 4 * 96**2).astype(int).ravel()
    offsets = np.subtract(np.divmod(sources, 96), np.indices((96, 96)).reshape(2, -1))
    assert 0.005 < np.unique(offsets, axis=1, return_counts=True)[1].max() / 96**2 < 0.25


@every_method
def test_channels_do_not_break_into_specks(samples, method):
    sample = read_texture(samples / "channels.png").values[:125, :125]
    values, counts = np.unique(sample, return_counts=True)
    made = method(sample, shape=(125, 125), seed=1) == values[counts.argmin()]
    sizes = np.bincount(ndimage.label(made)[0].ravel())[1:]
    assert len(sizes) <= 10
    assert sizes[sizes < 50].sum() < 0.02 * sizes.sum()


@pytest.mark.parametrize("method", [mmm, gibbs_boot])
def test_only_a_weak_field_gets_the_defaults_of_a_bootstrap(gravel, method):
    noise = np.random.default_rng(0).normal(size=(64, 64))
    patchy = noise * np.kron(np.indices((16, 16)).sum(axis=0) % 2 + 0.2, np.ones((4, 4)))
    spins = simulate_spin(shape=(48, 48), coupling=0.35, seed=1)
    gappy = np.where(np.eye(48), np.nan, markov(0.3))
    chosen_for = partial(parameters, method, **({"sweeps": 1} if method is gibbs_boot else {}))
    for field in noise, markov(0.3), markov(0.6), np.exp(markov(0.5)), spins, gappy:
        chosen = chosen_for(field)
        assert (chosen["bandwidth_rule"], chosen["radius"]) == ("cv", 1)
    assert chosen_for(markov(0.5) > 0)["bandwidth_rule"] == "cv"
    for picture in gravel[:64, :64], markov(0.8), patchy, gravel[:64, :64] > 100:
        assert chosen_for(picture)["bandwidth_rule"] == "local"


@pytest.mark.parametrize(
    ("method", "named", "released"),
    [
        (mmm, {"radius": 4}, {"bandwidth": 0.3, "neighbourhood": "corner"}),
        (mmm, {"bandwidth": 1}, {"radius": 16, "neighbourhood": "corner"}),
        (mmm, {"order": "raster"}, {"radius": 16, "bandwidth": 0.3, "neighbourhood": "corner"}),
        (mmm, {"weights": "kernel"}, {"radius": 16, "bandwidth": 0.3, "neighbourhood": "corner"}),
        (mmm, {"adjust": "none"}, {"radius": 16, "bandwidth": 0.3, "neighbourhood": "corner"}),
        (gibbs_boot, {"radius": 2, "sweeps": 1}, {"bandwidth_rule": "cv"}),
        (gibbs_boot, {"adjust": "none", "sweeps": 1}, {"radius": 1, "bandwidth_rule": "cv"}),
        (gibbs_boot, {"bandwidth": 0.2, "sweeps": 1}, {"radius": 1}),
        (paget, {"radius": 3}, {"bandwidth": 0.1}),
        (paget, {"levels": 2}, {"bandwidth": 0.1}),
        (paget, {"xi": -1}, {"bandwidth": 0.1}),
    ],
)
def test_a_call_that_names_a_law_keeps_it(gravel, method, named, released):
    assert parameters(method, gravel[:48, :48], **named).items() >= released.items()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"neighbourhood": "half", "adjust": "linear"}, "--adjust linear.*--neighbourhood half"),
        ({"neighbourhood": "half", "order": "spiral"}, "--neighbourhood.*--order spiral"),
        ({"neighbourhood": "corner", "order": "spiral"}, "--neighbourhood.*--order spiral"),
        ({"neighbourhood": "ring"}, "corner.*half"),
    ],
)
def test_a_neighbourhood_that_does_not_fit_is_refused_by_name(gravel, options, words):
    with pytest.raises(OptionError, match=words):
        mmm(gravel, **options)


def test_the_half_plane_sees_above_and_to_the_right():
    stripes = np.random.default_rng(0).normal(size=79)[np.add.outer(range(40), range(40))]
    for neighbourhood, follows in ("half", True), ("corner", False):
        made = mmm(stripes, radius=1, bandwidth=0.1, neighbourhood=neighbourhood, seed=1)
        assert (np.corrcoef(made[1:, :-1].ravel(), made[:-1, 1:].ravel())[0, 1] > 0.8) == follows


@every_method
@pytest.mark.parametrize("side", [40, 50])
def test_a_picture_does_not_depend_on_the_threads(gravel, method, side):
    one, three = (method(gravel[:side, :side], shape=(30, 26), seed=1, threads=n) for n in (1, 3))
    np.testing.assert_array_equal(one, three)


@pytest.fixture
def large(monkeypatch, gravel):
    """A sample that counts as large, with a flat left side and a value for each pixel."""
    monkeypatch.setattr(part, "_SMALLEST_SIDE", 40)
    monkeypatch.setattr(part, "_MOST_SECONDS", 0)
    sample = 1.0 * gravel[:64, :96]
    sample[:, :20] = sample.mean()
    return sample + np.arange(sample.size).reshape(sample.shape) / sample.size / 4


@every_method
def test_a_single_picture_learns_from_the_part_that_it_reports(large, method):
    geometry = parameters(method, large, shape=(24, 24))["part"]
    width, height, left, top = map(int, geometry.replace("x", "+").split("+"))
    assert (width, height) == (40, 40)
    assert 0 < left < 20  # like the whole, the part is partly flat
    made = method(large, shape=(24, 24), seed=1)
    assert np.isin(made, large[top : top + height, left : left + width]).all()


@every_method
@pytest.mark.filterwarnings("ignore::texsyn.TexsynWarning")
@pytest.mark.parametrize(
    "options",
    [
        {"count": 1},
        {"count": 2},
        {"first": 1},
        {"radius": 2},
        {"sample_mask": np.ones((64, 96), bool)},
    ],
)
def test_an_ensemble_a_mask_or_a_named_law_takes_the_whole_sample(large, method, options):
    assert "part" not in parameters(method, large, shape=(16, 16), **options)


@pytest.mark.filterwarnings("error")
def test_the_part_does_not_depend_on_the_unit(large):
    parts = [parameters(mmm, large * unit, shape=(24, 24))["part"] for unit in (1, 1e300)]
    assert parts[0] == parts[1]


def test_the_source_map_of_a_part_points_into_the_whole_sample(large):
    paget = Ensemble(multiscale, large, method="paget", shape=(24, 24), seed=1, source_maps=True)
    (made,) = paget
    assert "part" in paget.parameters
    np.testing.assert_array_equal(remap(made.source_map, large), made.values)


def test_a_fine_grain_gets_a_smaller_part_than_smooth_shapes(monkeypatch):
    monkeypatch.setattr(part, "_SMALLEST_SIDE", 48)
    monkeypatch.setattr(part, "_MOST_SECONDS", 0.028)
    noise = np.random.default_rng(0).normal(size=(160, 160, 3))
    sides = [
        int(parameters(paget, sample, shape=(24, 24))["part"].split("x")[0])
        for sample in (noise, ndimage.gaussian_filter(noise, (4, 4, 0)))
    ]
    assert sides[0] < sides[1]


@pytest.mark.parametrize("words", [["mmm"], ["gibbs-boot"], ["multiscale", "--method", "paget"]])
def test_a_plain_picture_gives_no_message_and_new_columns_go_last(run, large, words):
    np.save("large.npy", large)
    result = run(*words, "large.npy", "-o", "new.npy", "--size", 40, "--seed", 1, "--format", "csv")
    assert result.stderr == ""
    columns = result.stdout.splitlines()[0].split(",")
    new = {"part"} if "gibbs-boot" in words else {"part", "bandwidth_rule", "bandwidth_factor"}
    assert all(columns.index(f"parameters.{name}") > columns.index("lo") for name in new)
