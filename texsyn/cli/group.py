"""The `texsyn` command group. A command's module is imported only when it is needed."""

import contextlib
from collections.abc import Iterator
from importlib import import_module
from typing import Any

import click

from texsyn import __version__


class LazyGroup(click.Group):
    def __init__(self, *args: Any, modules: dict[str, str], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._modules = modules

    def list_commands(self, ctx: click.Context) -> list[str]:
        return [*self._modules, *self.commands]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name in self._modules:
            return import_module(f"texsyn.cli.{self._modules[cmd_name]}").command
        return super().get_command(ctx, cmd_name)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        with _brief_errors(ctx):
            return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        with _brief_errors(ctx):
            return super().invoke(ctx)


@contextlib.contextmanager
def _brief_errors(ctx: click.Context) -> Iterator[None]:
    """Report a wrong call in two lines, in the style of our other errors, not in click's four."""
    try:
        yield
    except click.exceptions.NoArgsIsHelpError:
        raise
    except click.UsageError as error:
        from texsyn.cli.command import say

        message = " ".join(error.format_message().split())
        path = (error.ctx or ctx).command_path
        say(f"error: {message}\n`{path} --help` lists the choices.")
        ctx.exit(2)


_COMMANDS = (
    "multiscale",
    "remap",
    "prepare",
    "mmm",
    "gibbs-boot",
    "mdmc-fit",
    "mdmc-sample",
    "interpolate",
    "stats",
    "compare",
)


@click.group(
    cls=LazyGroup,
    modules={name: name.replace("-", "_") for name in _COMMANDS},
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="texsyn")
def texsyn() -> None:
    """\b
    Example: texsyn multiscale photo.png -o big.png --size 1024

    Make, model, enlarge and measure textures from one sample image.
    `texsyn COMMAND --help` explains each command.
    """


@texsyn.group(
    cls=LazyGroup,
    modules={"spin": "simulate_spin", "markov": "simulate_markov"},
    short_help="Draw reference fields whose law is known.",
)
def simulate() -> None:
    """\b
    Example: texsyn simulate spin -o field.tiff --size 80

    Draw reference fields whose law is known, to test a method against the truth.
    """
