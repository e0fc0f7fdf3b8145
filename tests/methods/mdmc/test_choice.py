"""The two scores by which a model is chosen, against their definitions."""

import numpy as np
import pytest

from texsyn import mdmc_fit, mdmc_sample, stats
from texsyn.core.workers import Workers
from texsyn.methods.mdmc.chain import RowChain
from texsyn.methods.mdmc.fitter import Candidate, Fitter


def test_mismatch_follows_its_definition(random_model):
    model, _ = random_model(3, 1, 1, 2, "mixed")
    image = mdmc_sample(random_model(3, 2, 1, 2)[0], shape=(30, 20), seed=1)
    drawn = [
        RowChain(model.structure, model.potentials).draw((20, 30), 10, key) for key in range(64)
    ]
    errors = []
    for colour in range(3):
        true, *made = (list(stats(labels == colour).values()) for labels in [image.T, *drawn])
        true, made = np.array(true), np.mean(made, axis=0)
        shares = np.abs(made - true)[:5] / true[0]
        errors.append(shares.mean() + np.abs(np.log1p(made) - np.log1p(true))[5:].mean() / 5)
    fitter = Fitter([image.astype(np.int8)], "", 0.1, Workers(1), lambda share: None)
    found = fitter.mismatch(Candidate(model.structure, "columns"), model.potentials.ravel())
    assert found == pytest.approx(np.mean(errors))


def test_held_out_pixels_are_hidden_from_the_fit():
    """No model predicts coin tosses better than by chance, unless it has seen them."""
    tosses = np.random.default_rng(0).integers(2, size=(48, 48))
    model = mdmc_fit(tosses, k=3, r=3, d=4, axis="rows", cliques="mixed", search=True)
    assert model.ranking[0]["held_out"] < np.log(0.5) < model.log_likelihood / tosses.size
