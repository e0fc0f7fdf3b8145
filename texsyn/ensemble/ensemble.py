"""`Ensemble`: everything that a generating command gives, for a generating function."""

import contextlib
import copy
import functools
import inspect
import logging
import random
import warnings
from collections.abc import Callable, Generator, Iterator
from contextvars import ContextVar, copy_context
from dataclasses import replace
from typing import Any, ParamSpec, TypeVar

import numpy as np
from numpy.typing import NDArray

from texsyn.core.workers import Workers, usable_cores
from texsyn.data.errors import OptionError, TexsynWarning, check_integer, warn
from texsyn.data.limits import MAX_COUNT, MAX_FIRST, MAX_SEED, check_threads
from texsyn.data.meaning import in_terms_of
from texsyn.data.texture import Image, as_texture
from texsyn.ensemble.sampler import Progress, Realisation, Sampler, draw_one
from texsyn.ensemble.threads import draw_on_threads
from texsyn.measure.builder import Measuring, ReportBuilder, Row
from texsyn.measure.flow import Conductivity
from texsyn.measure.report import Report, report_from
from texsyn.measure.validation import Folds, validation_count

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
CLUSTER_THREADS: ContextVar[int | None] = ContextVar("CLUSTER_THREADS", default=None)
"""While a sampler is prepared for a cluster: the cluster's threads, for an estimate of the time."""
log = logging.getLogger("texsyn")
_GENERATORS: dict[object, tuple[str, Callable[..., Sampler]]] = {}
"""For each public generating function: its command, and the function that prepares its sampler."""


def generating(
    command: str,
) -> Callable[[Callable[Arguments, Sampler]], Callable[Arguments, NDArray]]:
    """Make the public function of `command` from one that returns a prepared `Sampler`.

    The decorated function declares `seed`, `first`, `count` and `threads`; `Ensemble` acts on them.
    """

    def decorate(prepare: Callable[Arguments, Sampler]) -> Callable[Arguments, NDArray]:
        @functools.wraps(prepare)
        def function(*args: Any, **kwargs: Any) -> NDArray:
            for name in "scheduler", "source_maps", "traces":  # only `Ensemble` takes these
                if name in kwargs:
                    raise TypeError(f"got an unexpected keyword argument {name!r}")
            return Ensemble(function, *args, **kwargs).array()

        # `help` and editors should show that the public function returns an array.
        signature = inspect.signature(prepare).replace(return_annotation=NDArray)
        function.__signature__ = signature  # type: ignore[attr-defined]
        function.__annotations__ = {**prepare.__annotations__, "return": NDArray}
        _GENERATORS[function] = command, prepare
        return function

    return decorate


class Ensemble:
    """The realisations of a generating function, drawn only when they are asked for.

    The inputs are checked and prepared once. Iterating then gives each `Realisation` in order,
    with only a few in memory at a time, and gives the same ones every time.

    Parameters
    ----------
    function : callable
        `multiscale`, `mmm`, `gibbs_boot`, `mdmc_sample`, `interpolate`, `simulate_spin` or
        `simulate_markov`.
    *args, **kwargs
        The arguments of `function`, with `seed`, `first`, `count` and `threads`.
    scheduler : str, optional
        The address of a Dask scheduler whose workers draw the realisations. They are the same as
        on this machine.
    source_maps : bool, default False
        Give each realisation of `multiscale` its `source_map`.
    traces : bool, default False
        Give each realisation of `gibbs_boot` its `trace`.

    Attributes
    ----------
    seed : int
        The seed that was given, or the fresh one that was drawn.
    parameters : dict
        What was given and what the method chose, as in the report.
    indices : range
        The numbers of the realisations.
    is_volume, has_categories : bool
        Whether they are volumes, and whether their first variable is categorical.
    codes : list
        The categories that they may have, which are the keys of `Report.probabilities`.
    layer_names : tuple of str
        The names of the `layers` of each.

    Examples
    --------
    >>> ensemble = texsyn.Ensemble(texsyn.gibbs_boot, field, count=20, seed=1)
    >>> ensemble.parameters["radius"]
    1
    >>> medians = [np.median(realisation.values) for realisation in ensemble]
    >>> len(medians)
    20
    """

    def __init__(
        self,
        function: Callable[..., NDArray],
        /,
        *args: Any,
        scheduler: str | None = None,
        source_maps: bool = False,
        traces: bool = False,
        **kwargs: Any,
    ) -> None:
        if not callable(function) or function not in _GENERATORS:
            raise OptionError(
                f"{getattr(function, '__name__', 'the first argument')} draws no realisations; "
                "give a function such as texsyn.multiscale, and then its arguments."
            )
        self._command, prepare = _GENERATORS[function]
        first, count = kwargs.get("first", 0), kwargs.get("count")
        self._is_stacked = count is not None
        count = 1 if count is None else count
        check_integer("count", count, 1, MAX_COUNT)
        check_integer("first", first, 0, MAX_FIRST)
        check_threads(kwargs.get("threads"))
        self.indices = range(int(first), int(first) + int(count))
        self.seed = choose_seed(kwargs.get("seed"))
        self._threads: int = kwargs.get("threads") or usable_cores()
        self._kind: str = kwargs.get("kind", "auto")
        self._scheduler = scheduler
        context = copy_context()  # what is set in a copy lasts only for the preparation
        if scheduler is not None:  # check the cluster before the slow preparation
            from texsyn.ensemble.cluster import check_cluster

            context.run(CLUSTER_THREADS.set, check_cluster(scheduler))
        self._sampler = context.run(prepare, *args, **kwargs)
        self.parameters = dict(self._sampler.parameters)
        log.debug("parameters: %s", self.parameters)
        asked = {"source_map": source_maps, "trace": traces}
        self._wanted = frozenset(name for name, is_asked in asked.items() if is_asked)
        if not_offered := self._wanted - self._sampler.by_products:
            name = min(not_offered)
            raise OptionError(f"{function.__name__} makes no {name}; leave out {name}s.")

    @property
    def is_volume(self) -> bool:
        return self._sampler.template.is_volume

    @property
    def has_categories(self) -> bool:
        return self._sampler.drawn_categories(self._kind) is not None

    @property
    def codes(self) -> list[Any]:
        categories = self._sampler.drawn_categories(self._kind)
        listed = [] if categories is None else categories.tolist()
        return [code[0] if len(code) == 1 else tuple(code) for code in listed]

    @property
    def layer_names(self) -> tuple[str, ...]:
        return self._sampler.layer_names

    def __len__(self) -> int:
        return len(self.indices)

    def __iter__(self) -> Iterator[Realisation]:
        return self.map(lambda realisation: realisation)

    def map(
        self, function: Callable[[Realisation], Result], *, progress: Progress | None = None
    ) -> Generator[Result, None, None]:
        """Apply a function to each realisation, on several threads of this machine at once.

        Parameters
        ----------
        function : callable
            Takes a `Realisation`.
        progress : callable, optional
            Is called with each further amount of work done. A whole realisation counts as 1.

        Returns
        -------
        generator
            The results, in the order of the realisations.

        Examples
        --------
        >>> ensemble = texsyn.Ensemble(texsyn.multiscale, gravel, count=3, seed=1)
        >>> list(ensemble.map(lambda realisation: realisation.index))
        [0, 1, 2]
        """
        return self._stream(function, progress, self._wanted)

    def array(self) -> Any:
        """Draw all realisations into one array, as the function itself does.

        Returns
        -------
        ndarray
            The realisations on a new first axis if a `count` was given, or else the only one.
            With layers it is a tuple of such arrays.

        Examples
        --------
        >>> texsyn.Ensemble(texsyn.multiscale, gravel, count=3, seed=1).array().shape
        (3, 64, 64)
        """
        stacks: list[NDArray] = []
        with contextlib.closing(self.map(lambda realisation: realisation)) as drawn:
            for position, realisation in enumerate(drawn):
                arrays = [image.values for image in (realisation, *realisation.layers)]
                if not self._is_stacked:
                    stacks = arrays
                    break
                stacks = stacks or [np.empty((len(self), *a.shape), a.dtype) for a in arrays]
                for stack, values in zip(stacks, arrays, strict=True):
                    stack[position] = values
        first, *layers = stacks
        return (first, *layers) if layers else self._sampler.as_returned(first)

    def report(
        self,
        *,
        reference: Image | None = None,
        kind: str | None = None,
        foreground: str | float | None = None,
        threshold: float | None = None,
        run_length: int | None = None,
        conductivity: Conductivity = None,
        properties: bool = True,
        figure: bool = False,
        maps: bool = False,
        validate: int | None = None,
        each: Callable[[Realisation], object] | None = None,
        file: Callable[[int], str | None] | None = None,
        progress: Progress | None = None,
    ) -> Report:
        """Draw and measure the realisations, and make the report that the command prints.

        Parameters
        ----------
        reference : Texture or array, optional
            An image to compare the realisations with, in place of the sample. For `interpolate`
            it is the true large image, and the report scores the first result against it.
        kind : {"auto", "categorical", "continuous"}, optional
            As in `stats`. By default it is the `kind` that the function was given.
        foreground, threshold : optional
            What counts as black, as in `stats`.
        run_length : int, optional
            The length of the runs that `vq` and `hq` count: 4, or that of a fitted model.
        conductivity : dict or str, optional
            The conductivity of each category, as in `stats`.
        properties : bool, default True
            Measure each image. Without it the report lists none, which saves time.
        figure : bool, default False
            Collect what `Report.figure` draws.
        maps : bool, default False
            Keep the sums for `Report.mean`, `Report.spread` and `Report.probabilities`.
        validate : int, optional
            Leave out each of this many parts of `multiscale`'s points in turn, and report in
            `validation` how well the ensemble predicts them.
        each : callable, optional
            Is called with each `Realisation`, on several threads at once, to save it for example.
        file : callable, optional
            Gives the file name that the report shows for a realisation's number.
        progress : callable, optional
            As in `map`.

        Returns
        -------
        Report

        Examples
        --------
        >>> report = texsyn.Ensemble(texsyn.gibbs_boot, field, count=20, seed=1).report()
        >>> 0 < report.as_dict()["summary"]["pb"]["sd"] < 0.2
        True
        """
        if reference is not None:
            reference = as_texture(reference, "the reference", volumes=True)
            reference = in_terms_of(reference, self._sampler.template)
        builder = ReportBuilder(
            self._command,
            Measuring(kind or self._kind, foreground, threshold, run_length, conductivity),
            reference=reference,
            properties=properties,
            figure=figure,
            maps=maps,
        )
        builder.seed, builder.parameters = self.seed, dict(self.parameters)
        builder.late_columns += self._sampler.late_columns
        has_categories = self._sampler.drawn_categories(builder.measuring.kind) is not None
        builder.expect_outputs(self._sampler.template, self._sampler.sources, has_categories)
        folds = None if validate is None else Folds(self._sampler.hard_data(), validate, self.seed)
        self._sampler.open_report(builder)
        builder.add_reference()

        def finish(realisation: Realisation) -> tuple[Row | None, Realisation]:
            path = None if file is None else file(realisation.index)
            realisation = replace(realisation, name=path or realisation.name)
            row = builder.measure(realisation, "output", path)
            if each is not None:
                each(realisation)
            return row, realisation

        first = None
        wanted = self._wanted | (self._sampler.by_products & {"trace"} if figure else set())
        with contextlib.closing(self._stream(finish, progress, wanted)) as results:
            for row, realisation in results:
                builder.add_output(row, realisation, realisation.trace, realisation.layers)
                first = first or realisation
        assert first is not None
        self._sampler.close_report(builder, first)
        if folds is not None:
            builder.sections["validation"] = self._validate(folds, progress)
        return report_from(builder)

    def _validate(self, folds: Folds, progress: Progress | None) -> dict[str, Any]:
        """Score the prediction of each fold. No two share realisations, so chance averages out."""
        count, predictions = validation_count(len(self)), []
        for number, fold in enumerate(folds):
            without = copy.copy(self)
            # The whole job has already given every warning that a fold would give.
            with warnings.catch_warnings(action="ignore", category=TexsynWarning):
                without._sampler = self._sampler.with_points(fold.kept_points)
            start = self.indices.stop + number * count
            without.indices = range(start, start + count)
            predictions.append(np.array(list(without.map(fold.values_in, progress=progress))))
        return folds.scores(predictions)

    def _stream(
        self,
        finish: Callable[[Realisation], Result],
        progress: Progress | None,
        wanted: frozenset[str],
    ) -> Generator[Result, None, None]:
        advance = progress or (lambda share: None)

        def checked(realisation: Realisation) -> Result:
            if realisation.index == self.indices.start:
                for message in realisation.warnings:
                    warn(message)
            return finish(realisation)

        if self._scheduler is None:
            draw = functools.partial(draw_one, self._sampler, self.seed, wanted=wanted)
            yield from draw_on_threads(draw, checked, self.indices, self._threads, advance)
            return
        from texsyn.ensemble.cluster import draw_on_cluster

        def receive(realisation: Realisation) -> Result:
            advance(1)
            return checked(realisation)

        drawn = draw_on_cluster(self._sampler, self.seed, self.indices, self._scheduler, wanted)
        with Workers(self._threads) as workers, contextlib.closing(drawn):
            yield from workers.stream(receive, drawn)


def choose_seed(seed: int | None) -> int:
    if seed is None:
        seed = random.SystemRandom().randrange(2**31)
        log.debug("seed %d", seed)
    check_integer("seed", seed, 0, MAX_SEED)
    return int(seed)
