"""--cliques selected"""

from dataclasses import replace

import numpy as np
import pytest
from naive import mdmc as naive

from texsyn import MdmcModel, mdmc_fit, mdmc_sample, read_texture, stats
from texsyn.core.workers import Workers
from texsyn.methods.mdmc import selection
from texsyn.methods.mdmc.cliques import Clique, Structure
from texsyn.methods.mdmc.fitter import Candidate, Fitter

QUICK = {"cliques": "selected", "k": 3, "r": 1, "d": 3, "axis": "rows", "ridge": 0.1}
PLANTED = {"0": 0.0, "1": 0.0, "1..1": -0.5, "0..0": -0.5, "01": 0.8, "01.1": -1.0}


def patterns(*rows):
    return tuple(Clique(row, row) for row in rows)


@pytest.fixture(scope="module")
def planted(random_model):
    """A model with a few cliques of any colours, and a realisation of it."""
    structure = Structure(2, 3, 1, 3, "selected", patterns(*PLANTED))
    potentials = np.outer(list(PLANTED.values()), (1, 1.5))
    model = replace(random_model(2, 3, 1, 3)[0], structure=structure, potentials=potentials)
    return model, mdmc_sample(model, shape=(300, 60), margin=0, seed=1)


def test_proposals_are_one_pixel_larger_and_within_the_limits():
    structure = Structure(2, 2, 1, 3, "selected", patterns("0", "01", "1.1", "000"))
    from_0 = "00", "10", "0.0", "0.1", "1.0"
    wanted = patterns(*from_0, "001", "101", "010", "011", "111")
    assert sorted(selection.proposals(structure)) == sorted([*wanted, ("0", "1"), ("1", "0")])
    assert sorted(selection.proposals(replace(structure, d=2, r=0))) == sorted(patterns(*from_0))


def test_it_finds_the_law_with_few_cliques(planted):
    truth, image = planted
    model = mdmc_fit(image, **QUICK)
    assert len(model.structure.cliques) <= 14  # of 40 that are allowed
    assert all(map(model.structure.allows, model.structure.cliques))

    def law(model):
        plain = dict(zip(model.structure.cliques, model.potentials, strict=True))
        return np.array(list(naive.row_law(plain, 2, image[:1, :7], 7).values()))

    def distance(fitted):
        return np.abs(law(fitted) - law(truth)).sum() / 2

    assert distance(model) < 0.06
    assert distance(mdmc_fit(image, **QUICK | {"k": 2})) > 0.15


def test_independent_pixels_get_few_cliques():
    noise = np.random.default_rng(0).integers(2, size=(100, 100))
    # Akaike's criterion lets in about one useless clique in nine.
    assert len(mdmc_fit(noise, **QUICK | {"r": 2}).structure.cliques) <= 8


def test_the_score_test_predicts_the_gain_of_a_new_fit(planted):
    fitter = Fitter([planted[1].astype(np.int8)], "", 0.1, Workers(1), lambda share: None)
    known = "0", "1", "1..1", "0..0", "01"

    def fit(*rows):
        candidate = Candidate(Structure(2, 3, 1, 3, "selected", patterns(*rows)), "rows")
        potentials = fitter.fit(candidate, tolerance=1e-3).potentials
        return candidate, potentials, fitter.likelihood(candidate).evaluate(potentials)[0]

    candidate, potentials, log_likelihood = fit(*known)
    tried = "01.1", "0.1", "111"
    gains = [fit(*known, row)[2] - log_likelihood for row in tried]
    test = selection.ScoreTest(fitter, candidate, potentials, patterns(*tried))
    np.testing.assert_allclose(test.gains(), gains, rtol=0.2, atol=1)


def test_batches_of_proposals_and_the_limit_on_parameters(planted, monkeypatch):
    monkeypatch.setattr(selection, "_TESTED_PARAMETERS", 6)
    monkeypatch.setattr(selection, "_MOST_PARAMETERS", 8)
    cliques = mdmc_fit(planted[1], **QUICK).structure.cliques
    assert len(cliques) == 4
    assert 4 in [len(clique.row) for clique in cliques]


def test_threads_change_nothing_and_progress_adds_up(planted):
    shares = []
    one = mdmc_fit(planted[1][:80], **QUICK, threads=1, progress=shares.append)
    three = mdmc_fit(planted[1][:80], **QUICK, threads=3)
    np.testing.assert_array_equal(one.potentials, three.potentials)
    assert sum(shares) == pytest.approx(1)


def test_the_command_selects_searches_and_saves(report, planted):
    np.save("t.npy", planted[1][:60])
    words = "--cliques", "selected", "-k", 3, "-r", 1, "--axis", "rows", "--search"
    fitted = report("mdmc-fit", "t.npy", "-o", "m.json", *words)
    model = MdmcModel.load("m.json")
    assert {row["cliques"] for row in fitted["search"]} == {"selected"}
    assert fitted["fit"]["parameter_count"] == model.potentials.size > 4


def test_channel_keeps_its_share_and_its_channels_stay_long(data):
    image = read_texture(str(data / "grids/channel.png"))
    model = mdmc_fit(image, cliques="selected", axis="columns")
    made = [stats(drawn) for drawn in mdmc_sample(model, count=200, seed=1)]
    assert np.mean([row["pb"] for row in made]) == pytest.approx(stats(image)["pb"], abs=0.015)
    assert np.mean([row["o"] for row in made]) <= 6
