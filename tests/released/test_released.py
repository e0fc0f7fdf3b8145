"""Whatever a release offered is still there. Each JSON file records one, by its commit."""

import json
from pathlib import Path

import pytest
from released import interface

RELEASES = sorted(Path(__file__).parent.glob("*.json"))
# A default may change if the old value is still taken, and if only a seed's pixels differ.
NEW_DEFAULTS = {"multiscale(method)", "gibbs_boot(sweeps)", "gibbs_boot(bandwidth)"}
NEW_DEFAULTS |= {"gibbs_boot(adjust)", "mmm(adjust)", "mmm(order)", "mmm(weights)"}
NEW_DEFAULTS |= {"interpolate(factor)"}


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def release(request):
    return json.loads(request.param.read_text())


@pytest.fixture(scope="module")
def reports():
    return interface.reports()


def test_every_release_is_recorded():
    assert {"96a80b9", "ae27fe6"} <= {path.stem for path in RELEASES}


def test_python_names_keep_their_arguments(release):
    today = interface.python_names()
    for name, arguments in release["python"].items():
        assert name in today
        now = {argument[0]: argument for argument in today[name]}
        if [argument[1] for argument in today[name]] == ["VAR_POSITIONAL", "VAR_KEYWORD"]:
            arguments = []  # it passes on whatever it is given
        for position, (key, kind, default) in enumerate(arguments):
            _, new_kind, new_default = now.pop(key)
            assert new_kind == kind, f"{name}({key})"
            assert new_default == default or f"{name}({key})" in NEW_DEFAULTS, f"{name}({key})"
            if kind != "KEYWORD_ONLY" and not kind.startswith("VAR"):
                assert today[name][position][0] == key, f"{name}({key}) has moved"
        needed = [key for key, kind, default in now.values() if default == "required"]
        assert [key for key in needed if not now[key][1].startswith("VAR")] == [], name


def test_commands_keep_their_flags(release):
    today = interface.flags()
    for command, flags in release["flags"].items():
        if "ARGUMENT -1" in today[command]:  # one file is among any number of them
            today[command]["ARGUMENT 1"] = []
        for flag, choices in flags.items():
            assert flag in today[command], command
            offered = today[command][flag] or choices  # a flag without choices takes any value
            assert set(choices) <= set(offered), f"{command} {flag}"


def test_reports_keep_their_keys_and_new_columns_go_last(release, reports):
    for call, report in release["reports"].items():
        assert set(report["keys"]) <= set(reports[call]["keys"]), call
        assert reports[call]["columns"][: len(report["columns"])] == report["columns"], call
