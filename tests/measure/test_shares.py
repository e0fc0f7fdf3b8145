import numpy as np
import pytest

import texsyn

RED, BLUE, GREY = (255, 0, 0), (0, 0, 255), (90, 90, 90)


def shares(properties):
    return {key[6:]: value for key, value in properties.items() if key.startswith("share_")}


def test_more_than_two_categories_get_their_shares_of_the_known_cells():
    assert shares(texsyn.stats([[0, 10, 10, 2.5, np.nan]])) == {"0": 0.25, "2.5": 0.25, "10": 0.5}
    assert shares(texsyn.stats([[0, 1, 1]])) == {}
    assert shares(texsyn.stats([[0, 1, 2]], kind="continuous")) == {}
    assert shares(texsyn.stats([[0, 1]], reference=[[0, 1, 2]])) == {"0": 0.5, "1": 0.5, "2": 0}


def test_the_first_of_several_variables_has_the_shares():
    values = np.dstack([np.arange(30).reshape(5, 6) % 3, np.linspace(0, 1, 30).reshape(5, 6)])
    assert shares(texsyn.stats(values)) == dict.fromkeys("012", 1 / 3)


def test_every_option_takes_a_colour_as_the_report_names_it():
    picture = np.array([[RED, RED, BLUE, GREY]], np.uint8)
    found = texsyn.stats(picture, foreground="#FF0000", conductivity="#ff0000=4,#0000FF=8,90=0")
    assert shares(found) == {"90": 0.25, "#0000ff": 0.25, "#ff0000": 0.5}
    assert (found["pb"], found["k_y"]) == (0.5, pytest.approx(4))


def test_colours_that_differ_only_in_opacity_are_told_apart():
    picture = np.array([[(*RED, 255), (*RED, 0), (*BLUE, 255), (*RED, 0)]], np.uint8)
    found = texsyn.stats(picture, conductivity="255-0-0-255=4,255-0-0-0=0,#0000ff=8")
    assert shares(found) == {"#0000ff": 0.25, "255-0-0-0": 0.5, "255-0-0-255": 0.25}
    assert found["k_y"] == pytest.approx(3)


def test_large_codes_are_matched_exactly():
    table = {10_000_001.0: 1, 10_000_002.0: 3, 10_000_003.0: 9}
    assert texsyn.stats([[10_000_002, 10_000_003]], conductivity=table)["k_y"] == pytest.approx(6)


def test_all_images_of_a_report_have_the_same_shares():
    images = [np.array([[0, 1, 1, 1]]), np.array([[0, 1, 10, 2]]), np.arange(20.0)[None]]
    report = texsyn.Report(images, reference=np.array([[0, 1]]))
    found = report.as_dict()
    assert [shares(image) for image in found["images"]] == [
        {"0": 0.5, "1": 0.5, "2": 0, "10": 0},
        {"0": 0.25, "1": 0.75, "2": 0, "10": 0},
        dict.fromkeys(["0", "1", "2", "10"], 0.25),
        dict.fromkeys(["0", "1", "2", "10"]),
    ]
    assert (found["summary"]["share_2"]["mean"], found["summary"]["share_2"]["reference"]) == (
        0.125,
        0,
    )
    assert next(report.text("csv")).endswith(",version,share_0,share_1,share_2,share_10\n")
    assert "share_0  share_1  share_2  share_10\n" in "".join(report.text())


def test_a_tiny_continuous_realisation_has_no_shares():
    found = texsyn.Ensemble(texsyn.simulate_markov, shape=(3, 3), seed=1).report().as_dict()
    assert shares(found["images"][0]) == {}
