"""The one report that every command makes."""

import logging
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TextIO

import click

from texsyn.cli.options import Reporting
from texsyn.cli.paths import writes_to_stdout
from texsyn.cli.render import RENDERERS
from texsyn.cli.rows import Rows
from texsyn.errors import TexsynError
from texsyn.files.streams import reason
from texsyn.foreground import Rule, carry_rule, choose_rule
from texsyn.properties import Properties, measure, summarise_columns
from texsyn.texture import Texture

if TYPE_CHECKING:
    from texsyn.plots.ensemble import EnsembleFigure, Sketch

log = logging.getLogger("texsyn")


@dataclass(frozen=True)
class Row:
    file: str | None
    role: str
    properties: Properties
    rule: str
    sketch: "Sketch | None" = None
    """What the figure needs of the image; it is not kept once the row is added."""
    shape: tuple[int, int] | None = None


class Report:
    """Collects rows and sections; `finish` draws the figure and prints.

    The first sample or reference sets the rule for black, and the summary is compared with it.
    `extra` measures further properties. With `own_plot`, the command draws --plot itself.
    """

    def __init__(
        self,
        options: Reporting,
        *,
        extra: Callable[[Texture], Properties] | None = None,
        own_plot: bool = False,
    ) -> None:
        self.options = options
        self.seed: int | None = None
        self.parameters: dict[str, Any] = {}
        self.sections: dict[str, Any] = {}
        """Further keys of the report: each a dict of values, or a dict or list of such dicts."""
        self.figure: EnsembleFigure | None = None
        if options.plot is not None and not own_plot:
            from texsyn.plots import ensemble

            self.figure = ensemble.EnsembleFigure()
        self._is_printed = not (options.quiet and options.format == "table")
        self._extra = extra
        self._rows = Rows()
        self._shapes: dict[str, tuple[int, int]] = {}
        self._anchor: tuple[Texture, Rule] | None = None

    def anchor(self, texture: Texture, rule: Rule | None = None) -> None:
        """Let `texture`'s rule serve for every later image, unless one already does."""
        if self._anchor is None:
            self._anchor = texture, rule or self.rule_for(texture)

    @property
    def source(self) -> Texture | None:
        """The image whose rule serves for all."""
        return None if self._anchor is None else self._anchor[0]

    def rule_for(self, texture: Texture) -> Rule:
        if self._anchor is not None:
            source, rule = self._anchor
            if carried := carry_rule(rule, source, texture, self.options.kind):
                return carried
        given = self.options
        return choose_rule(
            texture, kind=given.kind, foreground=given.foreground, threshold=given.threshold
        )

    def measure(
        self, texture: Texture, role: str, file: str | None, rule: Rule | None = None
    ) -> Row | None:
        """The row of an image, or None if nobody will see it. Any thread may call this."""
        if not self._is_printed and self.figure is None:
            return None
        rule = rule or self.rule_for(texture)
        properties = measure(texture, rule, self.options.run_length)
        if self._extra is not None:
            properties |= self._extra(texture)
        sketch = None if self.figure is None else self.figure.sketch(texture, rule, file)
        return Row(file, role, properties, rule.description, sketch, texture.shape)

    def add(self, texture: Texture, role: str, file: str | None = None) -> None:
        if role in ("sample", "reference"):
            self.anchor(texture)
        self.add_row(self.measure(texture, role, file or texture.name))

    def add_row(self, row: Row | None) -> None:
        if row is None:
            return
        if self.figure is not None and row.sketch is not None:
            self.figure.add(row.sketch, row.role)
        if row.shape is not None:
            self._shapes.setdefault(row.role, row.shape)
        self._rows.add(row.file, row.role, row.properties, row.rule)

    def finish(self) -> None:
        rows = self._rows
        role = "output" if rows.count("output") else "input"
        members, reference = rows.columns(role), rows.first("reference") or rows.first("sample")
        if self.figure is not None and self.options.plot is not None and len(rows):
            self.figure.save(self.options.plot, members, reference)
        if not self._is_printed:
            return
        ctx = click.get_current_context()
        content: dict[str, Any] = {
            "command": ctx.find_root().invoked_subcommand,
            "seed": self.seed,
            "parameters": self.parameters,
            "images": rows,
        }
        if rows.count(role) > 1:
            content["summary"] = summarise_columns(members, reference)
            self._remark_on_sizes(role)
        stream = sys.stderr if writes_to_stdout(ctx) else sys.stdout
        _print(RENDERERS[self.options.format](content | self.sections), stream)

    def _remark_on_sizes(self, role: str) -> None:
        own = self._shapes.get("reference") or self._shapes.get("sample")
        if self.options.format == "table" and own not in (None, self._shapes.get(role)):
            log.info("the %ss differ in size from the reference: o, mho, mwo and lo will too", role)


def _print(pieces: Iterable[str], stream: TextIO | None) -> None:
    if stream is None:  # the caller has closed it
        return
    try:
        stream.writelines(pieces)
        stream.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        raise TexsynError(
            f"the report cannot be written ({reason(error)}); free some space or send it elsewhere."
        ) from error
