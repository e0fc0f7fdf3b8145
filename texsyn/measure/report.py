"""The report that every command prints, and its figure."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from texsyn import __version__
from texsyn.core.workers import Workers
from texsyn.data.categories import warn_of_many_codes
from texsyn.data.errors import OptionError, TexsynError, check_choice
from texsyn.data.limits import MAX_COLOUR_CHANNELS, check_threads
from texsyn.data.meaning import in_terms_of
from texsyn.data.source_map import SourceMap, kept_source
from texsyn.data.texture import Image, Texture, as_texture
from texsyn.measure.builder import Measuring, ReportBuilder, Row
from texsyn.measure.flow import FLOW_PROPERTIES, Conductivity
from texsyn.measure.foreground import carry_rule, measured_like
from texsyn.measure.maps import CellSums
from texsyn.measure.properties import RUN_LENGTH, Properties, summarise_columns
from texsyn.measure.render import Content, as_csv, as_json, as_table, plain_values

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A histogram for each of more categories than this would make the figure too tall to read.
_MOST_DRAWN_SHARES = 16


def report(
    images: Image | Iterable[Image],
    reference: Image | None = None,
    *,
    kind: str = "auto",
    foreground: str | float | None = None,
    threshold: float | None = None,
    run_length: int = RUN_LENGTH,
    conductivity: Conductivity = None,
    threads: int | None = None,
) -> dict[str, Any]:
    """Measure images, and return what `texsyn stats --format json` prints for them.

    Parameters
    ----------
    images : Texture, array, or iterable of them
        One image, or several: a list, an `Ensemble`, or the stack that a `count` gives. An array
        of three axes is one picture if its last has at most four entries, and otherwise a stack;
        so put a single volume in a list.
    reference : Texture or array, optional
        A training image. Its rule for black serves for all, and the summary compares with it.
    kind, foreground, threshold, run_length, conductivity : optional
        As in `stats`.
    threads : int, optional
        How many images are measured at once. By default, one for each usable core.

    Returns
    -------
    dict
        `images` lists the nine properties of each. For several images, `summary` has each
        property's mean, standard deviation and central 95%. docs/report.md lists every key.

    See Also
    --------
    Report : The same, with tables and the figure.

    Examples
    --------
    >>> stack = texsyn.multiscale(gravel, count=5, seed=1)
    >>> result = texsyn.report(stack, reference=gravel)
    >>> len(result["images"]), round(result["summary"]["pb"]["reference"], 2)
    (6, 0.39)
    """
    return Report(
        images,
        reference,
        kind=kind,
        foreground=foreground,
        threshold=threshold,
        run_length=run_length,
        conductivity=conductivity,
        threads=threads,
    ).as_dict()


class Report:
    """The measurements of some images, to be shown as a dict, as text or as a figure.

    `Ensemble.report` and `MdmcModel.report` return one too.

    Parameters
    ----------
    images, reference, kind, foreground, threshold, run_length, conductivity, threads
        As in `report`.
    figure : bool, default False
        Collect what the method `figure` draws.
    read : callable, optional
        Turns each item of `images` into an image, as `read_texture` does a path. The files are
        then read on several threads, and only a few are in memory at a time.
    on_error : callable, optional
        Is given the `TexsynError` of an image that cannot be read or measured, and the image is
        left out. By default the error is raised.
    progress : callable, optional
        Is called with 1 after each image.

    Examples
    --------
    >>> paths = ["sample_textures/brick.png", "sample_textures/grass.png"]
    >>> result = texsyn.Report(paths, read=texsyn.read_texture)
    >>> [image["file"] for image in result.as_dict()["images"]] == paths
    True
    """

    def __init__(
        self,
        images: Image | Iterable[Any],
        reference: Image | None = None,
        *,
        kind: str = "auto",
        foreground: str | float | None = None,
        threshold: float | None = None,
        run_length: int = RUN_LENGTH,
        conductivity: Conductivity = None,
        threads: int | None = None,
        figure: bool = False,
        read: Callable[[Any], Image] | None = None,
        on_error: Callable[[TexsynError], object] | None = None,
        progress: Callable[[float], object] | None = None,
    ) -> None:
        check_threads(threads)
        if reference is not None:
            reference = as_texture(reference, "the reference", volumes=True)
        measuring = Measuring(kind, foreground, threshold, run_length, conductivity)
        builder = ReportBuilder("stats", measuring, reference=reference, figure=figure)
        self._builder = builder
        builder.parameters["run_length"] = run_length
        builder.add_reference()

        def measure(item: Any) -> Row | TexsynError | None:
            try:
                return _measure_item(builder, item, read)
            except TexsynError as error:
                if on_error is None or isinstance(error, OptionError):
                    raise
                return error

        with Workers(threads) as workers:
            for outcome in workers.stream(measure, _each_image(images)):
                if not isinstance(outcome, TexsynError):
                    builder.add_row(outcome)
                elif on_error is not None:
                    on_error(outcome)
                if progress is not None:
                    progress(1)

    def as_dict(self) -> dict[str, Any]:
        """Return what `--format json` prints.

        Returns
        -------
        dict
            See `report`.

        Examples
        --------
        >>> texsyn.Report(gravel).as_dict()["command"]
        'stats'
        """
        return plain_values(self._content() | {"images": list(self._builder.rows)})

    def text(self, format: str = "table") -> Iterator[str]:
        """Yield the report as a command prints it, piece by piece since it may be long.

        Parameters
        ----------
        format : {"table", "json", "csv"}, default "table"

        Returns
        -------
        iterator of str

        Examples
        --------
        >>> "".join(texsyn.Report(gravel).text("csv"))[:22]
        'file,role,pb,vp,hp,vq,'
        """
        check_choice("format", format, ("table", "json", "csv"))
        if format == "csv":
            return as_csv([self._content()], late_columns_of(self))
        return as_json(self._content()) if format == "json" else as_table(self._content())

    def figure(self) -> "Figure":
        """Draw what `--plot` writes. The report must have been made with `figure=True`.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> texsyn.Report([gravel, gravel.T], figure=True).figure().savefig("check.png")
        """
        from texsyn.measure.plots.figures import styled

        builder = self._builder
        with styled():
            if builder.method_figure is not None:
                return builder.method_figure()
            if builder.figure is None:
                raise OptionError("this report has no figure; make it with figure=True.")
            members = builder.rows.columns(self._member_role())
            if len(shares := builder.rows.share_keys()) > _MOST_DRAWN_SHARES:
                members = {key: members[key] for key in members if key not in shares}
            validation = builder.sections.get("validation")
            return builder.figure.draw(members, self._compared(), validation)

    def mean(self, *, as_picture: bool = False) -> Texture:
        """Return what `--save-mean` writes. It needs `Ensemble.report(maps=True)`.

        Parameters
        ----------
        as_picture : bool, default False
            Round to the shades of a picture, in which a probability of 1 is 255.

        Returns
        -------
        Texture
            Each cell's mean over the realisations; for categories, the foreground's probability.

        Examples
        --------
        >>> ensemble = texsyn.Ensemble(texsyn.multiscale, gravel, count=4, seed=1)
        >>> ensemble.report(maps=True).mean().values.dtype
        dtype('float32')
        """
        return self._sums().mean(as_picture)

    def spread(self, *, as_picture: bool = False) -> Texture:
        """Return what `--save-spread` writes. It needs `Ensemble.report(maps=True)`.

        Parameters
        ----------
        as_picture : bool, default False
            Round to the shades of a picture, in which the greatest possible entropy is 255.

        Returns
        -------
        Texture
            Each cell's standard deviation over the realisations; for categories, the entropy of
            their probabilities in bits.

        Examples
        --------
        >>> ensemble = texsyn.Ensemble(texsyn.multiscale, channels, count=4, seed=1)
        >>> float(ensemble.report(maps=True).spread().values.max())
        1.0
        """
        return self._sums().spread(as_picture)

    def probabilities(self, *, as_picture: bool = False) -> dict[Any, Texture]:
        """Return a map of each category's probability. It needs `Ensemble.report(maps=True)`.

        Parameters
        ----------
        as_picture : bool, default False
            As in `mean`.

        Returns
        -------
        dict
            A `Texture` for each code, or for each colour as a tuple.

        Examples
        --------
        >>> ensemble = texsyn.Ensemble(texsyn.multiscale, channels, count=4, seed=1)
        >>> list(ensemble.report(maps=True).probabilities())
        [0, 255]
        """
        return self._sums().probabilities(as_picture)

    def _sums(self) -> CellSums:
        if self._builder.sums is None:
            raise OptionError("this report has no maps; make it with Ensemble.report(maps=True).")
        return self._builder.sums

    def _member_role(self) -> str:
        return "output" if self._builder.rows.counts["output"] else "input"

    def _compared(self) -> Properties | None:
        return self._builder.rows.first("reference") or self._builder.rows.first("sample")

    def _content(self) -> dict[str, Any]:
        builder, role = self._builder, self._member_role()
        content: dict[str, Any] = {
            "command": builder.command,
            "version": __version__,
            "seed": builder.seed,
            "parameters": builder.parameters,
            "images": builder.rows,
        }
        if builder.conductivities is not None:
            content["parameters"] = builder.parameters | {
                "conductivity": str(builder.conductivities)
            }
        notes = list(builder.notes)
        if builder.has_summary and builder.rows.counts[role] > 1:
            content["summary"] = summarise_columns(builder.rows.columns(role), self._compared())
            notes += self._note_of_sizes()
        return content | builder.sections | ({"notes": notes} if notes else {})

    def _note_of_sizes(self) -> list[str]:
        shapes, role = self._builder.shapes, self._member_role()
        if (shapes.get("reference") or shapes.get("sample")) in (None, shapes.get(role)):
            return []
        has_flow = self._builder.conductivities is not None
        changed = "o, mho, mwo, lo and the flow" if has_flow else "o, mho, mwo and lo"
        return [f"the {role}s differ in size from the reference, so {changed} will too"]


def report_from(builder: ReportBuilder) -> Report:
    """The report of rows that a method has collected itself."""
    result = Report.__new__(Report)
    result._builder = builder
    return result


def content_of(report: Report) -> Content:
    """What the report prints. It holds no image, so it may be kept."""
    return report._content()


def late_columns_of(report: Report) -> list[str]:
    """The CSV columns that go last, in their order."""
    late = [*report._builder.late_columns, *report._builder.rows.share_keys()]
    return [*late, *FLOW_PROPERTIES, "parameters.conductivity"]


def _each_image(images: Any) -> Iterable[Any]:
    if isinstance(images, np.ndarray):
        is_picture = images.ndim == 3 and images.shape[-1] <= MAX_COLOUR_CHANNELS
        return [images] if images.ndim <= 2 or is_picture else images
    is_several = isinstance(images, Iterable) and not isinstance(images, str | os.PathLike)
    return images if is_several else [images]


def _measure_item(
    builder: ReportBuilder, item: Any, read: Callable[[Any], Image] | None
) -> Row | None:
    try:
        image = item if read is None else read(item)
        file = image.name if isinstance(image, Texture) else None
        texture = as_texture(image, volumes=True)
        warn_of_many_codes(texture, builder.measuring.kind)
        if builder.reference is not None:
            texture = measured_like(texture, builder.reference)
        return builder.measure(texture, "input", file)
    except MemoryError:
        if read is None:
            raise
        raise TexsynError(
            f"{item}: does not fit in memory; crop it, or use fewer --threads."
        ) from None


def pairs_report(
    command: str,
    inputs: Sequence[Sequence[Texture]],
    results: Sequence[Texture],
    figure: bool,
    notes: Iterable[str] = (),
    source_map: SourceMap | None = None,
    normals: str = "auto",
    **measuring: Any,
) -> Report:
    """Report each result beside the images it was made from, by the first one's rule for black.

    The results are the maps of one material, which `source_map` may have laid out.
    """
    report = ReportBuilder(command, Measuring(**measuring), figure=figure)
    report.notes.update(dict.fromkeys(notes))
    rules = [report.rule_for(images[0]) for images in inputs]
    for images, result, rule in zip(inputs, results, rules, strict=True):
        for given in *images, result:
            image = in_terms_of(given, images[0])
            carried = carry_rule(rule, images[0], image, report.measuring.kind)
            role = "output" if given is result else "input"
            report.add_row(report.measure(image, role, image.name, carried))
    if figure and not results[0].is_volume:
        shown, wrap, kept = 0, source_map.wrap if source_map else (), None
        if source_map and source_map.kept is not None:  # the image that was filled is shown
            kept = source_map.kept
            shown = kept_source(source_map.source, kept)
        sources = [images[shown] for images in inputs]
        report.show_gallery(sources, rules[0], "input", wrap, kept, normals)
        report.add_output(None, results[0], layers=results[1:])
    return report_from(report)
