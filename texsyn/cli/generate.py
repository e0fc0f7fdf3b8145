"""Run a sampler for a command: write each realisation, and report on them all."""

import contextlib
import logging
import sys
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import replace

from texsyn.cli.mean import MeanImage
from texsyn.cli.options import Ensemble
from texsyn.cli.paths import numbered
from texsyn.cli.report import Report, Row
from texsyn.ensemble import Progress, Realisation, Sampler, choose_seed, stream
from texsyn.files.writing import write_texture
from texsyn.texture import Texture
from texsyn.workers import Workers

log = logging.getLogger("texsyn")


def generate(
    sampler: Sampler,
    ensemble: Ensemble,
    report: Report,
    *,
    keep: Callable[[int, Realisation], None] | None = None,
) -> None:
    """Add the outputs, seed and parameters to `report`; the caller then finishes it.

    `keep(index, realisation)` may save by-products. It runs on several threads at once.
    """
    count = ensemble.count or 1
    report.seed = choose_seed(ensemble.seed)
    if ensemble.seed is None and count > 1 and not report.options.verbose:
        # The report comes last, and an interrupted ensemble cannot go on without its seed.
        # With -v it has been said already.
        log.info("seed %d", report.seed)
    report.parameters |= sampler.parameters
    log.debug("parameters: %s", report.parameters)
    mean = None if ensemble.save_mean is None else MeanImage(report)

    def finish(index: int, realisation: Realisation) -> tuple[Row | None, Texture | None]:
        path = None if ensemble.output is None else numbered(ensemble.output, index)
        texture = sampler.template.with_values(realisation.values, realisation.missing)
        texture = replace(texture, name=path or f"realisation {index}")
        row = report.measure(texture, "output", path)
        if path is not None:
            with Workers(ensemble.threads if count == 1 else 1) as workers:
                write_texture(path, texture, workers)
        if keep is not None:
            keep(index, realisation)
        return row, None if mean is None else texture

    started = time.perf_counter()
    with progress_bar(count, report.options.quiet) as advance:
        results = stream(
            sampler,
            finish,
            seed=report.seed,
            first=ensemble.first,
            count=count,
            threads=ensemble.threads,
            scheduler=ensemble.scheduler,
            progress=advance,
        )
        with contextlib.closing(results):
            for row, texture in results:
                report.add_row(row)
                if mean is not None and texture is not None:
                    mean.add(texture)
    log.debug("made %d in %.2f s", count, time.perf_counter() - started)
    if mean is not None and ensemble.save_mean is not None:
        mean.write(ensemble.save_mean)


@contextlib.contextmanager
def progress_bar(total: float, quiet: bool) -> Iterator[Progress]:
    """A function that any thread may call with further work done. It draws only on a terminal."""
    if quiet or sys.stderr is None or not sys.stderr.isatty():
        yield lambda share: None
        return
    from tqdm import tqdm

    lock = threading.RLock()
    tqdm.set_lock(lock)  # its own is a semaphore between processes, which a kill would leak
    layout = "{percentage:3.0f}% {bar} {elapsed}, {remaining} left"
    with tqdm(total=total, bar_format=layout, leave=False, smoothing=0.05, miniters=0) as bar:

        def advance(share: float) -> None:
            with lock:
                bar.update(min(share, total - bar.n))

        yield advance
