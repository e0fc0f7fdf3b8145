"""The public names: each is documented, its example runs, and it names only public classes."""

import ast
import doctest
import inspect
import re
import shutil
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import texsyn
from texsyn.cli.group import texsyn as commands


def public_things():
    for name in texsyn.__all__:
        thing = getattr(texsyn, name)
        yield name, thing
        if inspect.isclass(thing) and not issubclass(thing, Exception):
            for member in vars(thing):
                if not member.startswith("_") and callable(getattr(thing, member)):
                    yield f"{name}.{member}", getattr(thing, member)


THINGS = dict(public_things())
each_thing = pytest.mark.parametrize("name", THINGS)


def signature(thing):
    is_error = inspect.isclass(thing) and issubclass(thing, Exception)
    return inspect.Signature() if is_error else inspect.signature(thing)


@each_thing
def test_the_example_runs(name, samples, tmp_path, monkeypatch):
    shutil.copytree(samples, tmp_path / "sample_textures")
    monkeypatch.chdir(tmp_path)
    # docs/reference/python.md tells readers of these names.
    names = {
        "np": np,
        "texsyn": texsyn,
        "gravel": texsyn.read_texture(samples / "gravel.png").values[:64, :64],
        "channels": texsyn.read_texture(samples / "channels.png").values[:64, :64],
        "field": texsyn.simulate_markov(shape=(32, 32), vertical=0.5, horizontal=0.5, seed=0),
    }
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(THINGS[name]), names, name, "", 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert (failed, attempted > 0) == (0, True)


@each_thing
def test_every_argument_and_result_is_described(name):
    text, declared = inspect.getdoc(THINGS[name]), signature(THINGS[name])
    section = re.search(r"^Parameters\n-+\n(.*?)\n\n", text, re.MULTILINE | re.DOTALL)
    heads = re.findall(r"^\S[^:\n]*", section[1] if section else "", re.MULTILINE)
    assert set(re.findall(r"\w+", " ".join(heads))) == set(declared.parameters) - {"self"}
    if declared.return_annotation not in (None, "None", inspect.Signature.empty):
        assert "\nReturns\n" in text


@each_thing
def test_no_signature_names_a_private_class(name):
    ours = re.findall(r"texsyn(?:\.\w+)*\.(\w+)", str(signature(THINGS[name])))
    assert set(ours) <= set(texsyn.__all__)


@pytest.mark.parametrize("name", ["multiscale", "mmm", "gibbs-boot", "mdmc-sample", "interpolate"])
def test_every_keyword_of_a_function_is_an_option_of_its_command(name):
    keywords = inspect.signature(getattr(texsyn, name.replace("-", "_"))).parameters
    options = {option.name for option in commands.get_command(None, name).params}
    assert {key for key, one in keywords.items() if one.kind is one.KEYWORD_ONLY} <= options


def test_no_two_classes_share_a_name():
    sources = (path.read_text("utf-8") for path in Path(texsyn.__file__).parent.rglob("*.py"))
    nodes = (node for source in sources for node in ast.walk(ast.parse(source)))
    names = Counter(node.name.lstrip("_") for node in nodes if isinstance(node, ast.ClassDef))
    assert "Texture" in names
    assert [name for name, count in names.items() if count > 1] == []
