"""What a command does with its results: write the realisations, draw the figure, and print."""

import contextlib
import logging
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import PurePath

import click

from texsyn.cli.command import harmless
from texsyn.cli.job import running_job
from texsyn.cli.options import Drawing, Reporting
from texsyn.cli.paths import claim_outputs, for_layer, numbered, writes_to_stdout
from texsyn.core.workers import usable_cores
from texsyn.data.codes import channels_text
from texsyn.data.errors import OptionError, TexsynError, reason
from texsyn.data.texture import Texture
from texsyn.ensemble.ensemble import Ensemble
from texsyn.ensemble.sampler import Progress, Realisation
from texsyn.files.streams import closed_pipe_errors
from texsyn.files.writing import check_format, write_texture
from texsyn.measure.report import Report
from texsyn.measure.validation import validation_count

_WHOLE_NUMBER_FORMATS = ("", ".png", ".jpg", ".jpeg", ".bmp", ".webp", ".pgm", ".ppm", ".tga")
log = logging.getLogger("texsyn")


def write_ensemble(
    ensemble: Ensemble,
    drawing: Drawing,
    reporting: Reporting,
    *,
    reference: Texture | None = None,
    write_extras: Callable[[Realisation], None] | None = None,
    validate: int | None = None,
    first_layer: str | None = None,
) -> None:
    """Draw and write the realisations and their maps, and show the report.

    `write_extras` writes a realisation's by-products, and runs on several threads at once. If there
    are layers, `first_layer` is the name of the sample, which stands for {name}.
    """
    if drawing.seed is None and len(ensemble) > 1 and not reporting.verbose:
        # The report comes last, and an interrupted ensemble cannot go on without its seed.
        # With -v the seed has been logged already.
        log.info("seed %d", ensemble.seed)
    if "{code}" in (drawing.save_mean or "") and not ensemble.has_categories:
        raise OptionError(
            f"{drawing.save_mean}: the realisations are continuous, so there is no map for each "
            "{code}; take that out of the name, or give --kind categorical."
        )
    threads = (drawing.threads or usable_cores()) if len(ensemble) == 1 else 1

    def output_path(index: int, layer: str | None = first_layer) -> str | None:
        if drawing.output is None:
            return None
        pattern = drawing.output if layer is None else for_layer(drawing.output, layer)
        return numbered(pattern, index)

    names = [first_layer, *ensemble.layer_names]
    first_paths = [output_path(drawing.first, name) for name in names]
    for path in filter(None, (*first_paths, drawing.save_mean, drawing.save_spread)):
        check_format(path, volume=ensemble.is_volume)
    for name in ensemble.layer_names:
        claim_outputs(filter(None, (output_path(index, name) for index in ensemble.indices)))
    if drawing.save_mean is not None and "{code}" in drawing.save_mean:
        claim_outputs(_for_code(drawing.save_mean, code) for code in ensemble.codes)

    def write(realisation: Realisation) -> None:
        for image, name in zip((realisation, *realisation.layers), names, strict=True):
            if (path := output_path(realisation.index, name)) is not None:
                write_texture(path, replace(image, name=path), threads)
        if write_extras is not None:
            write_extras(realisation)

    started = time.perf_counter()
    draws = len(ensemble) + (validate or 0) * validation_count(len(ensemble))
    with progress_bar(draws, reporting.quiet) as advance:
        report = ensemble.report(
            **reporting.arguments,
            reference=reference,
            properties=reporting.is_printed,
            maps=bool(drawing.save_mean or drawing.save_spread),
            validate=validate,
            each=write,
            file=output_path,
            progress=advance,
        )
    log.debug("made %d in %.2f s", len(ensemble), time.perf_counter() - started)
    _write_maps(report, drawing)
    show_report(report, reporting)


def _for_code(pattern: str, code: float | tuple[float, ...]) -> str:
    return pattern.replace("{code}", channels_text(code if isinstance(code, tuple) else (code,)))


def _write_maps(report: Report, drawing: Drawing) -> None:
    def is_picture(path: str) -> bool:
        return PurePath(path).suffix.lower() in _WHOLE_NUMBER_FORMATS

    maps = {}
    if (path := drawing.save_mean) is not None and "{code}" in path:
        for code, chances in report.probabilities(as_picture=is_picture(path)).items():
            maps[_for_code(path, code)] = chances
    elif path is not None:
        maps[path] = report.mean(as_picture=is_picture(path))
    if (path := drawing.save_spread) is not None:
        maps[path] = report.spread(as_picture=is_picture(path))
    for path, texture in maps.items():
        write_texture(path, texture)


def show_report(report: Report, reporting: Reporting) -> None:
    if reporting.plot is not None:
        from texsyn.files.figures import save_figure

        save_figure(report.figure(), reporting.plot)
    if (job := running_job()) is not None:
        job.report.add(job.path, report)
    elif reporting.is_printed:
        print_report(report.text(reporting.format))


def print_report(pieces: Iterable[str]) -> None:
    stream = sys.stderr if writes_to_stdout(click.get_current_context()) else sys.stdout
    if stream is None:  # the caller has closed it
        return
    try:
        with closed_pipe_errors(stream):
            stream.writelines(pieces)
            stream.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        raise TexsynError(
            f"the report cannot be written ({reason(error)}); free some space or send it elsewhere."
        ) from error


@contextlib.contextmanager
def progress_bar(total: float, quiet: bool) -> Iterator[Progress]:
    """Yield a function by which any thread reports more work done. Only a terminal shows a bar."""
    if quiet or sys.stderr is None or not sys.stderr.isatty():
        yield lambda share: None
        return
    from tqdm import tqdm

    lock = threading.RLock()
    tqdm.set_lock(lock)  # tqdm's default lock is a semaphore, which a kill would leak
    layout = "{desc}{percentage:3.0f}% {bar} {elapsed}, {remaining} left"
    job = running_job()
    title = "" if job is None else harmless(f"{job.position} {PurePath(job.path).name} ")
    bar = tqdm(desc=title, total=total, bar_format=layout, leave=False, smoothing=0.05, miniters=0)
    with bar:

        def advance(share: float) -> None:
            with lock:
                bar.update(min(share, total - bar.n))

        yield advance
