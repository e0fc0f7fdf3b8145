"""The interface as data: Python names, flags, report keys and CSV columns.

To record a new release, run `python tests/released/interface.py > tests/released/COMMIT.json`.
"""

import contextlib
import inspect
import json
import tempfile

import click
import numpy as np
from click.testing import CliRunner

import texsyn
from texsyn.cli.group import texsyn as root

# Run in this order, since some read what others write.
CALLS = [
    "stats codes.npy",
    "stats codes.npy codes.npy --reference codes.npy",
    "multiscale field.npy -o out.npy --save-map map.npz",
    "multiscale codes.npy -n 2 --tile",
    "multiscale codes.npy -n 2 --points wells.csv",
    "multiscale codes.npy -o out.npy --method paget --radius 1 --size 12",
    "remap map.npz field.npy -o out.npy",
    "mmm field.npy -n 2 --radius 1 --bandwidth cv",
    "mmm codes.npy -o out.npy --radius 1",
    "gibbs-boot field.npy -n 2 --sweeps 2",
    "gibbs-boot codes.npy -n 2 --sweeps 2",
    "mdmc-fit codes.npy -o model.json -k 1 -r 1 -d 2",
    "mdmc-fit codes.npy -o searched.json -k 1 -r 1 -d 2 --search",
    "mdmc-sample model.json -n 2",
    "mdmc-sample model.json -o out.npy --noisy codes.npy --flip 0.1",
    "interpolate half.npy -o out.npy --reference field.npy",
    "interpolate half.npy -o out.npy --method causal",
    "simulate spin -n 2 --size 16 --sweeps 2",
    "simulate markov -n 2 --size 16",
    "multiscale codes.npy -n 2 --points wells.csv --validate 2",
    "multiscale field.npy -n 2 --points wells.csv --validate 2",
    "multiscale codes.npy -n 2 --points wells.csv --method coherent --tile-axis x",
    "multiscale codes.npy -o out.npy --proportions 1=0.4 --rotate 30 --scale 1.5",
    "multiscale codes.npy -o out.npy --guide field.npy field.npy",
    "multiscale field.npy -o out.npy --guide codes.npy codes.npy",
    "multiscale field.npy -o new_{name}.npy --layer codes.npy",
    "multiscale field.npy -o out.npy --hole codes.npy --method direct",
    "multiscale field.npy -o out.npy --method paget --radius 1 --size 12 --bandwidth cv",
    "multiscale codes.npy -o volume.npy --size 20x20x20",
    "multiscale volume.npy -n 2",
    "stats volume.npy volume.npy",
    "prepare field.npy -o out.npy --flatten",
    "mmm field.npy -n 2 --adjust linear",
    "gibbs-boot field.npy -n 2 --sweeps 2 --adjust linear",
    "mdmc-fit codes.npy -o selected.json -k 2 -r 1 -d 2 --cliques selected",
    "interpolate half.npy -n 2 --tile",
]


def python_names():
    """The arguments of each public function, class and method, and each class's other members."""
    found = {}
    for name in texsyn.__all__:
        thing = getattr(texsyn, name)
        is_error = inspect.isclass(thing) and issubclass(thing, Exception)
        found[name] = [] if is_error else _arguments(thing)
        if inspect.isclass(thing) and not is_error:
            for member in (member for member in dir(thing) if not member.startswith("_")):
                value = getattr(thing, member)
                found[f"{name}.{member}"] = _arguments(value) if callable(value) else []
    return found


def _arguments(function):
    def default(value):
        if value is inspect.Parameter.empty:
            return "required"
        return repr(value) if isinstance(value, int | float | str | tuple | None) else "an object"

    parameters = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, default(p.default)] for p in parameters]


def flags(command=root, path=()):
    """For each command and flag: how many values it takes, and its choices."""
    context = click.Context(command)
    if isinstance(command, click.Group):
        found = {}
        for name in command.list_commands(context):
            found |= flags(command.get_command(context, name), (*path, name))
        return found
    own = {}
    for parameter in command.params:
        values = 0 if getattr(parameter, "is_flag", False) else parameter.nargs
        choices = [str(choice) for choice in getattr(parameter.type, "choices", [])]
        names = parameter.opts if isinstance(parameter, click.Option) else ["ARGUMENT"]
        for name in names:
            own[f"{name} {values}"] = choices
    return {" ".join(path): own}


def reports():
    """For each of `CALLS`: the keys of its JSON report, and its CSV columns in order."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        field = texsyn.simulate_markov(shape=(48, 48), vertical=0.7, horizontal=0.7, seed=0)
        np.save("field.npy", field)
        np.save("half.npy", field[::2, ::2])
        np.save("codes.npy", (field > 0).astype(np.uint8))
        with open("wells.csv", "w") as file:
            file.write("row,col,value\n3,4,1\n20,30,0\n")
        return {
            call: {
                "keys": sorted(set(_keys(json.loads(_printed(call, "json"))))),
                "columns": _printed(call, "csv").splitlines()[0].split(","),
            }
            for call in CALLS
        }


def _printed(call, form):
    result = CliRunner().invoke(root, [*call.split(), "--format", form], catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return result.stdout


def _keys(value, path=""):
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _keys(item, f"{path}/{key}")
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        for item in value:
            yield from _keys(item, path)
    else:
        yield path


if __name__ == "__main__":
    parts = {"python": python_names(), "flags": flags(), "reports": reports()}
    blocks = (
        f' "{part}": {{\n'
        + ",\n".join(f"  {json.dumps(key)}: {json.dumps(entry)}" for key, entry in entries.items())
        + "\n }"
        for part, entries in parts.items()
    )
    print("{\n" + ",\n".join(blocks) + "\n}")
