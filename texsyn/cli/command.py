"""What every command does around its work: lay out --help, check the outputs, report trouble."""

import contextlib
import inspect
import logging
import re
import signal
import sys
import time
import traceback
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import click

from texsyn.cli.job import BatchJob, running_job
from texsyn.cli.paths import claim_given_outputs, protect_inputs
from texsyn.data.errors import OptionError, TexsynError, TexsynWarning

# At most this many warnings are shown that differ only in their file and numbers.
_MOST_ALIKE = 3
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
log = logging.getLogger("texsyn")
_GENERAL = "Options"
# The headings of --help. An option that is not named here is listed first, under _GENERAL.
_HEADINGS = {
    "Holes and masks": ("fill", "hole", "grow", "sample_mask"),
    "Materials": ("layer", "blend", "normals", "save_map"),
    "Steering": ("guide", "guide_weight", "rotate", "scale", "proportions", "soft"),
    "Hard data": ("points", "codes", "origin", "spacing", "active", "validate"),
    "Ensembles": ("count", "first", "save_mean", "save_spread", "threads", "scheduler"),
    "Method": ("method", "radius", "levels", "xi", "bandwidth", "force"),
    "Reading": ("variable", "grid_size", "slice", "kind"),
    "Report": (
        "foreground",
        "threshold",
        "run_length",
        "conductivity",
        "format",
        "plot",
        "quiet",
        "verbose",
        "help",
    ),
}
_HEADING_OF = {name: heading for heading, names in _HEADINGS.items() for name in names}


def subcommand(
    name: str, cls: "type[Command] | None" = None
) -> Callable[[Callable[..., None]], click.Command]:
    """Make a command of a function whose docstring is a summary, examples, and then the rest.

    The summary goes to the list of commands, and --help starts with the examples.
    """

    def decorate(function: Callable[..., None]) -> click.Command:
        docstring = inspect.getdoc(function) or "\n\n"  # python -OO drops docstrings
        summary, examples, *rest = docstring.split("\n\n")
        text = "\n\n".join([f"\b\n{examples}", summary, *rest])
        return click.command(name, cls=cls or Command, help=text, short_help=summary)(function)

    return decorate


class Command(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        groups: dict[str, list] = {heading: [] for heading in (_GENERAL, *_HEADINGS)}
        for option in sorted(self.get_params(ctx), key=lambda option: option.name != "output"):
            if isinstance(option, click.Option) and (record := option.get_help_record(ctx)):
                groups[_HEADING_OF.get(option.name or "", _GENERAL)].append(record)
        for heading in _HEADINGS:
            if len(groups[heading]) == 1:  # a heading for one option only gets in the way
                groups[_GENERAL] += groups.pop(heading)
        for heading, records in groups.items():
            if records:
                with formatter.section(heading):
                    formatter.write_dl(records, col_max=26)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        try:
            return super().parse_args(ctx, args)
        except click.UsageError as error:
            error.ctx = error.ctx or ctx  # so that it points to this command's --help
            raise

    def invoke(self, ctx: click.Context) -> None:
        verbose = bool(ctx.params.get("verbose"))
        started = time.perf_counter()
        with _messages(quiet=bool(ctx.params.get("quiet")), verbose=verbose):
            try:
                self.run(ctx)
            except (click.ClickException, click.exceptions.Exit):
                raise
            except BrokenPipeError:
                ctx.exit(128 + getattr(signal, "SIGPIPE", 13))
            except Exception as error:
                say_error(error)
                ctx.exit(2 if isinstance(error, OptionError) else 1)
            log.debug("done in %.2f s", time.perf_counter() - started)

    def run(self, ctx: click.Context) -> None:
        protect_inputs(ctx)
        claim_given_outputs(ctx)
        self.check_scheduler(ctx)
        self.call(ctx)

    def check_scheduler(self, ctx: click.Context) -> None:
        """Try the cluster before the inputs are read, which may take long."""
        if (scheduler := ctx.params.get("scheduler")) is not None:
            from texsyn.ensemble.cluster import check_cluster

            check_cluster(scheduler)

    def call(self, ctx: click.Context) -> None:
        """Call the command's function."""
        super().invoke(ctx)


def say_error(error: Exception, job: BatchJob | None = None) -> None:
    """Print an error in a line, after its traceback if -v was given."""
    if log.isEnabledFor(logging.DEBUG):
        traceback.print_exception(error)
    say(f"error: {_explain(error) if job is None else job.about(_explain(error))}")


def say(message: str) -> None:
    """Print a line on standard error, clear of any progress bar."""
    clear_line = "\r\033[K" if sys.stderr is not None and sys.stderr.isatty() else ""
    with contextlib.suppress(OSError):
        click.echo(clear_line + harmless(message), err=True)


def harmless(text: str) -> str:
    """Escape the control characters, by which a file's name could steer a terminal."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)


def _explain(error: Exception) -> str:
    if isinstance(error, TexsynError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory; use a smaller size or sample, or fewer --threads."
    if isinstance(error, OSError):
        return f"{error.filename}: {error.strerror}." if error.filename else str(error)
    return (
        f"texsyn met a fault of its own ({type(error).__name__}: {error}); "
        "please report it with the output of -v."
    )


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


@contextlib.contextmanager
def _messages(*, quiet: bool, verbose: bool) -> Iterator[None]:
    shown: dict[str, set[str]] = defaultdict(set)

    def show_warning(message: Warning | str, category: type[Warning], *_: Any) -> None:
        job = running_job()
        text = str(message) if job is None else job.about(str(message))
        # Every file of a long ensemble may deserve the same warning, but a few make the point.
        alike = shown[re.sub("^.*?: |[^A-Za-z]", "", str(message))]  # without file and numbers
        is_new = text not in alike and len(alike) < _MOST_ALIKE
        if is_new and (issubclass(category, TexsynWarning) or verbose):
            alike.add(text)
            ending = " (And no more of these.)" if len(alike) == _MOST_ALIKE else ""
            say(f"warning: {text}{ending}")

    handler, old_level = _Notices(), log.level
    log.addHandler(handler)
    log.setLevel(logging.DEBUG if verbose else logging.WARNING if quiet else logging.INFO)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", TexsynWarning)
            warnings.showwarning = show_warning  # type: ignore[assignment]
            yield
    finally:
        log.removeHandler(handler)
        log.setLevel(old_level)
