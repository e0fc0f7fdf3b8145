"""The inputs of one job are brought together by the names and true values of their variables."""

import numpy as np
import pytest
from scipy import ndimage

import texsyn
from texsyn import Storage, Texture, read_texture

pytestmark = pytest.mark.filterwarnings("error")
FIELD = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(36, 40)), 2)
FIELD /= np.abs(FIELD).max()
GRIDS = {
    "poro": np.round(0.2 + 0.1 * FIELD, 4),
    "perm": np.round(500 + 300 * FIELD[::-1], 1),
    "sw": np.round(50 + 20 * FIELD[:, ::-1], 2),
    "facies": np.array([1.0, 2, 5])[np.digitize(FIELD, (-0.15, 0.15))],
}
DECIMETRES = np.rint(1000 + 500 * FIELD).astype(np.int16)
METRES = (DECIMETRES / 10).astype(np.float32)
GAP = np.pad(np.ones((8, 10), bool), ((12, 16), (14, 16)))


def save(path, values, gap=None, **storage):
    texture = Texture(values, gap, Storage(is_grid=True, **storage))
    texsyn.write_texture(path, texture)
    return path


def grid(*names, gap=None, called=None):
    values = np.dstack([GRIDS[name] for name in names]).squeeze()
    path = "_".join(called or names) + ("" if gap is None else "_gap") + ".gslib"
    return save(path, values, gap, variables=called or names)


def by_name(path):
    texture = read_texture(path)
    return dict(zip(texture.storage.variables, np.moveaxis(texture.pixels, -1, 0), strict=True))


def assert_each_is_its_own(path, names):
    made = by_name(path)
    assert tuple(made) == names
    for name, values in made.items():
        assert abs(np.median(values) / np.median(GRIDS[name]) - 1) < 0.3
        assert GRIDS[name].min() / 2 < values.min() < values.max() < GRIDS[name].max() * 2


@pytest.mark.parametrize("command", ["multiscale", "gibbs-boot"])
@pytest.mark.parametrize("sample", [("poro", "perm"), ("poro", "sw", "perm")])
def test_a_gap_is_filled_from_the_variable_of_its_name(run, command, sample):
    gappy = grid("perm", "poro", gap=GAP)
    result = run(command, grid(*sample), "--fill", gappy, "-o", "out.gslib", "--seed", 1)
    assert "warning" not in result.stderr
    assert_each_is_its_own("out.gslib", ("perm", "poro"))


def test_samples_are_joined_by_name_in_any_letter_case(run):
    samples = grid("poro", "perm"), grid("perm", "poro", called=("PERM", "Poro"))
    assert run("multiscale", *samples, "-o", "out.gslib", "--method", "direct").stderr == ""
    assert_each_is_its_own("out.gslib", ("poro", "perm"))


def test_layers_are_joined_by_name_and_true_value(run):
    first, second = save("a.tif", METRES), save("b.tif", METRES[::-1])
    layers = (
        grid("poro", "perm"),
        grid("perm", "poro"),
        save("dm.tif", DECIMETRES, scales=(0.1,)),
        save("m.tif", METRES),
    )
    words = [word for layer in layers for word in ("--layer", layer)]
    run("multiscale", first, second, *words, "-o", "out/", "--save-map", "map.npz", "--no-blend")
    run("remap", "map.npz", *layers, "-o", "again/")
    for folder in "out", "again":
        assert_each_is_its_own(f"{folder}/poro_perm.gslib", ("poro", "perm"))
        heights = read_texture(f"{folder}/dm.tif")
        assert heights.storage.scales == ()
        assert np.isin(heights.values, METRES).all()


@pytest.mark.parametrize("is_named", [True, False])
def test_a_sample_that_lacks_a_variable_is_refused(run, is_named):
    sample = grid("poro") if is_named else save("poro.npy", GRIDS["poro"])
    result = run("multiscale", sample, "--fill", grid("poro", "perm", gap=GAP), "-n", 1, status=1)
    assert ("has no variable 'perm'" if is_named else "has 1 variable(s)") in result.stderr


def test_variables_without_a_namesake_are_paired_in_order_and_named(run):
    sample = grid("perm", "poro", called=("k", "poro"))
    result = run("multiscale", sample, "--fill", grid("poro", "perm", gap=GAP), "-o", "out.gslib")
    assert result.stderr.count("warning") == 1
    assert "'k' is taken for the 'perm'" in result.stderr
    assert_each_is_its_own("out.gslib", ("poro", "perm"))


@pytest.mark.parametrize(("name", "warns"), [("poro", True), ("value", False), ("Band1", False)])
def test_lone_variables_that_differ_are_named_unless_one_has_no_real_name(run, name, warns):
    sample = grid("perm", called=(name,))
    result = run("multiscale", sample, "--fill", grid("perm", gap=GAP), "-o", "out.gslib")
    assert ("is taken for the 'perm'" in result.stderr) == warns


def test_guides_are_compared_by_name_and_true_value(run):
    def made(*guide):
        run("multiscale", grid("facies"), "--guide", *guide, "-o", "out.gslib", "--seed", 1)
        return read_texture("out.gslib").values

    plain = grid("poro", "perm")
    assert np.array_equal(made(plain, plain), made(plain, grid("perm", "poro")))
    plain, upside_down = save("m.tif", METRES), save("neg.tif", -DECIMETRES, scales=(-0.1,))
    assert np.array_equal(made(plain, plain), made(plain, upside_down))


def test_a_points_table_keeps_the_columns_that_it_names(run, tmp_path):
    (tmp_path / "wells.csv").write_text("row,col,perm,porosity\n3,4,640,0.25\n")
    run("multiscale", grid("poro", "perm"), "--points", "wells.csv", "-o", "out.gslib")
    assert read_texture("out.gslib").values[3, 4].tolist() == [0.25, 640]


@pytest.mark.parametrize(
    ("stored", "packing"),
    [
        (DECIMETRES, {"scales": (0.1,)}),
        ((DECIMETRES - 400).astype(np.uint16), {"scales": (0.1,), "offsets": (40.0,)}),
    ],
)
def test_true_values_are_copied_either_way(run, stored, packing):
    packed, plain = save("packed.tif", stored, **packing), save("plain.tif", METRES)
    words = "-o", "out.tif", "--no-blend"
    assert run("multiscale", packed, "--fill", save("gap.tif", METRES, GAP), *words).stderr == ""
    assert np.isin(read_texture("out.tif").values, METRES).all()
    gappy = save("gap.tif", stored, GAP, no_data=30000, **packing)
    assert run("multiscale", plain, "--fill", gappy, *words).stderr == ""
    result = read_texture("out.tif")
    assert (result.storage.scales, result.values.dtype) == ((0.1,), stored.dtype)
    assert np.isin(result.values, stored).all()


def test_values_that_a_packed_image_cannot_hold_are_named_or_refused(run):
    gappy = save("gap.tif", DECIMETRES, GAP, scales=(0.1,), no_data=-1)
    finer, higher = save("finer.tif", METRES + 0.03), save("higher.tif", METRES * 100)
    assert "are rounded" in run("multiscale", finer, "--fill", gappy, "-n", 1).stderr
    assert "do not fit" in run("multiscale", higher, "--fill", gappy, "-n", 1, status=1).stderr


def test_a_bare_array_holds_stored_values_as_the_functions_return_them():
    packed = Texture(DECIMETRES, storage=Storage(is_grid=True, scales=(0.1,)))
    made = texsyn.multiscale(packed, seed=1)
    assert abs(texsyn.stats(made, reference=packed)["pb"] - texsyn.stats(packed)["pb"]) < 0.15
    filled = texsyn.multiscale(packed, fill=np.where(GAP, np.nan, made), blend=False, seed=1)
    assert np.isin(filled, DECIMETRES).all()


def test_a_bare_guide_is_stored_like_its_partner():
    packed = Texture(DECIMETRES, storage=Storage(is_grid=True, scales=(0.1,)))
    lowlands = np.minimum(DECIMETRES[::-1], 1000)
    pairs = (packed, lowlands), (DECIMETRES, packed.with_values(lowlands)), (DECIMETRES, lowlands)
    *mixed, bare = (texsyn.multiscale(GRIDS["facies"], guide=pair, seed=1) for pair in pairs)
    for made in mixed:
        assert np.mean(made == bare) > 0.95


def test_twelve_bits_are_stretched_to_the_white_of_sixteen():
    sample = Texture(np.full((20, 20), 4095, np.uint16), storage=Storage(significant_bits=12))
    gappy = Texture(np.full(GAP.shape, 65535, np.uint16), GAP)
    assert (texsyn.multiscale(sample, fill=gappy, seed=1) == 65535).all()


@pytest.mark.parametrize(("unit", "warns"), [("ft", True), ("metre", False), ("M", False)])
@pytest.mark.parametrize(
    "words",
    [
        "multiscale other.tif --fill gap.tif -o out.tif",
        "multiscale m.tif other.tif -o out.tif",
        "stats other.tif --reference m.tif",
        "compare m.tif other.tif",
    ],
)
def test_units_that_differ_are_named_once(run, words, unit, warns):
    save("m.tif", METRES, units=("m",))
    save("gap.tif", METRES, GAP, units=("m",))
    save("other.tif", METRES[::-1], units=(unit,))
    stderr = run(*words.split()).stderr
    assert stderr.count("convert one") == stderr.count("other.tif: is in ft, but") == warns


def test_masks_and_soft_data_are_read_by_their_true_values(run):
    sample, is_left = grid("facies"), np.indices(GAP.shape)[1] < 20
    mask = save("mask.tif", (~is_left).astype(np.int16), scales=(-1.0,), offsets=(1.0,))
    run("multiscale", sample, "--active", mask, "-o", "out.gslib")
    assert np.array_equal(read_texture("out.gslib").known, is_left)
    percent = save("percent.tif", is_left * np.uint8(100), scales=(0.01,))
    run("multiscale", sample, "--soft", f"5={percent}", "-o", "out.gslib", "--seed", 1)
    assert np.mean((read_texture("out.gslib").values == 5) == is_left) > 0.98


def test_a_mask_of_several_variables_says_which_one_is_used(run):
    mask = save("mask.gslib", np.dstack([GAP, GRIDS["perm"]]), variables=("active", "perm"))
    result = run("multiscale", grid("poro"), "--active", mask, "-o", "out.gslib")
    assert "'active' is used" in result.stderr
    assert np.array_equal(read_texture("out.gslib").known, GAP)


def test_a_reference_and_a_comparison_see_one_field_however_it_is_stored(report):
    pairs = [
        (grid("poro", "perm"), grid("perm", "poro")),
        (save("dm.tif", DECIMETRES, scales=(0.1,)), save("m.tif", METRES)),
    ]
    for first, second in *pairs, *(pair[::-1] for pair in pairs):
        reference, image = report("stats", second, "--reference", first)["images"]
        assert 0.2 < image["pb"] == reference["pb"] < 0.8
        alone = texsyn.stats(read_texture(second), reference=read_texture(first))
        assert alone["pb"] == image["pb"]
        found = report("compare", first, second)["comparison"]["properties"]
        assert max(abs(entry["difference"] or 0) for entry in found.values()) < 1e-5


def test_an_enlargement_is_scored_against_true_values(report):
    small = save("small.tif", METRES[::2, ::2])
    truths = save("m.tif", METRES), save("dm.tif", DECIMETRES, scales=(0.1,))
    words = "interpolate", small, "-n", 1, "--noise", 0, "--reference"
    plain, packed = (report(*words, truth)["scores"]["result"]["psnr"] for truth in truths)
    assert packed == pytest.approx(plain, abs=0.01)


def test_a_model_is_fitted_and_conditioned_by_name(run):
    sand, wet = (FIELD > 0) * 1.0, (FIELD > 0) * 4.0 + 3
    first = save("a.gslib", np.dstack([sand, wet]), variables=("sand", "wet"))
    second = save("b.gslib", np.dstack([wet, sand]), GAP, variables=("wet", "sand"))
    run("mdmc-fit", first, second, "-o", "model.json", "-k", 1, "-r", 1, "--axis", "rows")
    run("mdmc-sample", "model.json", "--fill", second, "-o", "out.gslib")
    made = by_name("out.gslib")
    assert np.array_equal(made["wet"], made["sand"] * 4 + 3)


@pytest.mark.parametrize(
    "names", [("facies", "poro"), ("poro", "facies"), ("facies", "poro", "sw")]
)
def test_the_mean_of_codes_is_a_probability_beside_other_variables(run, names):
    maps = "--save-mean", "mean.gslib", "--save-spread", "spread.gslib"
    words = "-n", 6, "--seed", 1, "-o", "r{i}.gslib", "--method", "direct"
    result = run("multiscale", grid(*names), *words, *maps)
    assert result.stderr == ""
    drawn = {name: np.array([by_name(f"r{i}.gslib")[name] for i in range(6)]) for name in names}
    mean, spread = by_name("mean.gslib"), by_name("spread.gslib")
    shares = np.array([(drawn["facies"] == code).mean(axis=0) for code in (1, 2, 5)])
    assert mean["facies"] == pytest.approx(shares[0])
    assert spread["facies"] == pytest.approx(-np.log2(shares**shares).sum(axis=0))
    assert mean["poro"] == pytest.approx(drawn["poro"].mean(axis=0))
    assert spread["poro"] == pytest.approx(drawn["poro"].std(axis=0, ddof=1), abs=1e-9)


@pytest.mark.parametrize("options", [(), ("--foreground", 5), ("--threshold", 2)])
def test_the_first_variable_is_measured_as_if_alone_and_a_note_says_so(run, report, options):
    path = grid("facies", "poro", "perm")
    together, alone = (report("stats", one, *options) for one in (path, grid("facies")))
    assert together["images"][0] == alone["images"][0] | {"file": path}
    assert "facies, poro, perm are taken together" in together["notes"][0]
    assert "notes" not in alone
    assert run("stats", path).stderr == ""
