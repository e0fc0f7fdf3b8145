"""--each: one call that runs a command for every input, and so starts up only once.

Each job is the very call that the user could have typed for its input, so it has the same result.
"""

import gc
import os
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from texsyn.cli.command import Command, log, say_error
from texsyn.cli.job import BatchJob, running
from texsyn.cli.options import Decorator, prints_report, together
from texsyn.cli.paths import (
    InputPath,
    OutputClash,
    claim_given_outputs,
    for_layer,
    has_fields,
    output_place,
    path_arguments,
    protect_inputs,
    with_name,
)
from texsyn.data.errors import OptionError, TexsynError

if TYPE_CHECKING:
    from texsyn.measure.batch import BatchReport


def inputs(metavar: str) -> Decorator:
    """Declare --each, and the input files, which reach the command as the tuple `inputs`."""
    return together(
        click.argument(
            "inputs", metavar=f"{metavar}...", nargs=-1, required=True, type=InputPath()
        ),
        click.option(
            "--each",
            is_flag=True,
            help=f"Make every {metavar} a job of its own. In -o and other file names, {{name}} is "
            "its name without the suffix. If one fails, the rest go on.",
        ),
    )


def only(inputs: tuple[str, ...]) -> str:
    """The input of a command that learns from one."""
    if len(inputs) > 1:
        raise OptionError(
            f"{inputs[1]}: is a second input, but this command takes one; add --each, and put "
            "{name} in -o, to make a result of each."
        )
    return inputs[0]


class BatchCommand(Command):
    """A command that has `inputs`."""

    def run(self, ctx: click.Context) -> None:
        if not ctx.params.pop("each"):
            return super().run(ctx)
        if any(path == "-" for *_, path in path_arguments(ctx, InputPath)):
            raise OptionError("--each reads files by name, and cannot take - for one; give a file.")
        _check_names_differ(ctx)
        unwritable = _claim_all_outputs(ctx)
        self.check_scheduler(ctx)
        _settle_seed(ctx)
        from texsyn.cli.output import print_report

        report = self._run_jobs(ctx, unwritable)
        if report.has_jobs and prints_report(ctx.params["format"], ctx.params["quiet"]):
            print_report(report.text(ctx.params["format"]))
        if report.failed:
            ctx.exit(1)

    def _run_jobs(self, ctx: click.Context, unwritable: dict[str, TexsynError]) -> "BatchReport":
        from texsyn.measure.batch import BatchReport

        report = BatchReport()
        # A wrong call fails alike for every input, and is then one error. So a refusal that does
        # not name its input is held back until another job has fared differently.
        held: list[tuple[OptionError, BatchJob]] = []
        for number, (path, call) in enumerate(_calls(ctx), 1):
            job = BatchJob(path, f"{number}/{len(ctx.params['inputs'])}", report)
            try:
                if path in unwritable:
                    raise unwritable[path]
                with call, running(job):
                    self.call(call)
            except BrokenPipeError:
                raise
            except Exception as error:
                report.failed.append(path)
                if isinstance(error, OptionError) and not job.is_named_in(str(error)):
                    held.append((OptionError(str(error)), job))  # a traceback would hold images
                else:
                    say_error(error, job)
            if report.has_jobs or (held and str(held[-1][0]) != str(held[0][0])):
                while held:
                    say_error(*held.pop(0))
            # The process seldom looks for reference cycles, and a job leaves its arrays in some.
            gc.collect()
            gc.freeze()  # so that the next search skips the libraries' objects
        if held:
            raise held[0][0]
        return report


def _calls(ctx: click.Context) -> Iterator[tuple[str, click.Context]]:
    """Each input, with the call that has it alone, and its name in place of every {name}."""
    names = {name for name, *_ in path_arguments(ctx, click.Path)}
    for path in ctx.params["inputs"]:
        # Contexts with one parent share their `meta`, and so their claims on outputs.
        call = click.Context(ctx.command, parent=ctx)
        call.params = ctx.params | {name: _named(ctx.params[name], path) for name in names}
        call.params["inputs"] = (path,)
        if (output := ctx.params["output"]) is not None:
            # With layers, {name} in -o is each layer's own, as in a single call.
            call.params["output"] = output if ctx.params.get("layer") else for_layer(output, path)
        yield path, call


def _named(value: Any, path: str) -> Any:
    if isinstance(value, tuple):
        return tuple(_named(item, path) for item in value)
    return with_name(value, path) if isinstance(value, str) else value


def _claim_all_outputs(ctx: click.Context) -> dict[str, TexsynError]:
    """Claim the outputs of all jobs, and return the error of each that cannot write its own."""
    for _, call in _calls(ctx):
        protect_inputs(call)
    unwritable = {}
    for path, call in _calls(ctx):
        try:
            _check_name(path)
            with call:
                claim_given_outputs(call)
        except OutputClash:
            raise
        except TexsynError as error:
            unwritable[path] = error
    if unwritable.keys() == set(ctx.params["inputs"]):  # then the call is at fault
        raise next(iter(unwritable.values()))
    return {path: TexsynError(str(error)) for path, error in unwritable.items()}


def _check_name(path: str) -> None:
    if os.path.isdir(path):
        files = os.path.join(path, "*.png")
        raise TexsynError(f"{path}: is a folder; name its files, as in {files}.")
    if has_fields(os.path.basename(path)):
        raise TexsynError(f"{path}: its braces would be filled in as a field; rename it.")


def _check_names_differ(ctx: click.Context) -> None:
    """Refuse two jobs that would write one file, and name both of their inputs."""
    writers: dict[str, tuple[int, str]] = {}
    for number, (path, call) in enumerate(_calls(ctx)):
        for output, remedy in _outputs(ctx, call):
            other_number, other = writers.setdefault(output_place(output), (number, path))
            if other_number != number:
                raise OutputClash(
                    f"{output}: with --each, both {other} and {path} would write it; {remedy}."
                )


def _outputs(ctx: click.Context, call: click.Context) -> Iterator[tuple[str, str]]:
    """What a job writes, each with the remedy if another job has the same name for it."""
    apart = "rename one, or run them apart"
    flags = {option.name: option.opts[0] for option in ctx.command.params}
    for name, kind, path in path_arguments(call, click.Path):
        if isinstance(kind, InputPath):
            continue
        if name == "output" and call.params.get("layer"):
            for layer in *call.params["inputs"], *call.params["layer"]:
                is_shared = layer in ctx.params["layer"]
                yield for_layer(path, layer), "put {name} in --layer" if is_shared else apart
        else:
            yield path, f"put {{name}} in {flags[name]}" if path == ctx.params[name] else apart


def _settle_seed(ctx: click.Context) -> None:
    """Give all jobs one seed, and say it now, since Ctrl-C would leave no report."""
    if "seed" in ctx.params and ctx.params["seed"] is None:
        from texsyn.ensemble.ensemble import choose_seed

        ctx.params["seed"] = choose_seed(None)
        if not ctx.params["verbose"]:  # with -v the seed has been logged already
            log.info("seed %d", ctx.params["seed"])
