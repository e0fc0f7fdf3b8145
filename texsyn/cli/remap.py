"""texsyn remap"""

import os
from pathlib import PurePath

import click

from texsyn.cli import options
from texsyn.cli.command import subcommand
from texsyn.cli.inputs import Reader
from texsyn.cli.paths import InputPath, check_outputs, check_suffix, numbered
from texsyn.errors import OptionError


@subcommand("remap")
@click.argument("source_map", metavar="MAP.npz", type=InputPath())
@click.argument("images", metavar="IMAGE...", nargs=-1, required=True, type=InputPath())
@click.option(
    "-o",
    "--output",
    required=True,
    type=click.Path(readable=False, allow_dash=True),
    help="Where to write. For several layers, give a folder, or a name with {name} for the "
    "layer's own name or {i} for its number.",
)
@click.option(
    "--normals",
    type=click.Choice(["auto", "opengl", "directx", "none"]),
    default="auto",
    help="After --augment, a normal map's vectors must turn with its pixels. Say whether its "
    "green points up (opengl) or down (directx), or that no layer is one; auto judges each layer.",
)
@options.reader_options
@options.report_options
def command(
    source_map: str,
    images: tuple[str, ...],
    output: str,
    normals: str,
    reader: Reader,
    reporting: options.Reporting,
) -> None:
    """Replay a synthesis on a material's other layers.

    Example: texsyn remap wall.npz normal.png height.tiff -o 'big_{name}.png'

    MAP.npz comes from `multiscale --save-map`, and each IMAGE has the size of its sample. If there
    were several samples, or a --fill image after them, each layer takes one IMAGE for each.
    """
    from texsyn.cli.report import Report
    from texsyn.files.writing import write_texture
    from texsyn.foreground import carry_rule
    from texsyn.resample.remapping import remap_texture
    from texsyn.resample.source_map import SourceMap
    from texsyn.workers import Workers

    saved = SourceMap.load(source_map)
    each = len(saved.shapes)
    groups = [images[n : n + each] for n in range(0, len(images), each)]
    paths = [_output_for(output, group[0], n, len(groups)) for n, group in enumerate(groups)]
    for path in paths:
        check_suffix(path)
    check_outputs([path] for path in [*paths, *filter(None, [reporting.plot])])
    # All layers are made before any is written, so that a bad one leaves no half of a material.
    layers = [[reader.read(path) for path in group] for group in groups]
    results = [remap_texture(saved, group, normals) for group in layers]
    report = Report(reporting)
    with Workers() as workers:
        for group, result, path in zip(layers, results, paths, strict=True):
            write_texture(path, result, workers)
            rule = report.rule_for(group[0])  # each layer has its own threshold
            for layer in group:
                own = carry_rule(rule, group[0], layer, reporting.kind)
                report.add_row(report.measure(layer, "input", layer.name, own))
            own = carry_rule(rule, group[0], result, reporting.kind)
            report.add_row(report.measure(result, "output", path, own))
    report.finish()


def _output_for(pattern: str, layer: str, index: int, count: int) -> str:
    if pattern.endswith(("/", os.sep)) or os.path.isdir(pattern):
        return os.path.join(pattern, PurePath(layer).name)
    if count > 1 and "{name}" not in pattern and numbered(pattern, index) == pattern:
        raise OptionError(
            f"{pattern}: {count} layers cannot share one name; put {{name}} or {{i}} in it, "
            "or give a folder that ends in /."
        )
    return numbered(pattern, index).replace("{name}", PurePath(layer).stem)
