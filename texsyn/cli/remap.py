"""texsyn remap"""

from dataclasses import replace

import click

import texsyn
from texsyn.cli import options
from texsyn.cli.command import subcommand
from texsyn.cli.inputs import Reader
from texsyn.cli.paths import InputPath, check_layer_names, claim_outputs, for_layer, numbered
from texsyn.core.workers import usable_cores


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
@options.blend_option
@options.normals_option
@options.reader_options
@options.report_options
def command(
    source_map: str,
    images: tuple[str, ...],
    output: str,
    normals: str,
    blend: bool | None,
    reader: Reader,
    reporting: options.Reporting,
) -> None:
    """Replay a synthesis on a material's other layers.

    Example: texsyn remap wall.npz normal.png height.tiff -o 'big_{name}.png'

    MAP.npz comes from `multiscale --save-map`, and each IMAGE has the size of its sample, or half
    or twice that. If there were several samples, or a --fill image after them, each layer takes one
    IMAGE for each.
    """
    from texsyn.cli.output import show_report
    from texsyn.files.writing import check_format
    from texsyn.measure.report import pairs_report
    from texsyn.methods.replay.remapping import replay_layer

    saved = texsyn.SourceMap.load(source_map)
    per_layer = len(saved.shapes)
    groups = [images[n : n + per_layer] for n in range(0, len(images), per_layer)]
    if numbered(output, 0) == output:
        check_layer_names(output, len(groups), "{name} or {i}")
    paths = [numbered(for_layer(output, group[0]), n) for n, group in enumerate(groups)]
    for path in paths:
        check_format(path, volume=saved.source.ndim == 3)
    claim_outputs(paths)
    # All layers are made before any is written, so that a bad one leaves no partial material.
    layers = [[reader.read(path) for path in group] for group in groups]
    results, notes = [], []
    for group, path in zip(layers, paths, strict=True):
        result, its_notes = replay_layer(saved, group, normals, bool(blend))
        results.append(replace(result, name=path))
        notes += its_notes
    report = pairs_report(
        "remap",
        layers,
        results,
        notes=notes,
        source_map=saved,
        normals=normals,
        **reporting.arguments,
    )
    for result in results:
        texsyn.write_texture(result.name, result, usable_cores())
    show_report(report, reporting)
