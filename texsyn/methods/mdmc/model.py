"""A fitted multidimensional Markov chain, as users hold it."""

import os
from typing import Any

from texsyn.measure.report import Report
from texsyn.methods.mdmc.record import Record


class MdmcModel(Record):
    """What `mdmc_fit` returns and `mdmc_sample` takes.

    Parameters
    ----------
    *args, **kwargs
        For the library's use only. Make a model with `mdmc_fit` or `MdmcModel.load`.

    Attributes
    ----------
    parameters : dict
        What was given or chosen: k, r, d, axis, cliques, ridge and top_weight.
    fit : dict
        log_likelihood (natural, without the ridge term), parameter_count and converged.
    nine_properties : dict or None
        How many are `reproduced`, which are `missed`, the `mismatch`, the `lo_factor`, and whether
        the training images are `far_from_typical`. It is None in a model loaded from a file.

    Examples
    --------
    >>> model = texsyn.mdmc_fit(channels, k=2, r=2, d=2)
    >>> model.parameters["cliques"], model.fit["converged"]
    ('uniform', True)
    """

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model as JSON, whole or not at all.

        Parameters
        ----------
        path : str or path
            The file to write, or "-" for standard output.

        Examples
        --------
        >>> texsyn.mdmc_fit(channels, k=2, r=2, d=2).save("model.json")
        """
        from texsyn.files.stored.model import write_model

        write_model(os.fspath(path), self)

    @staticmethod
    def load(path: str | os.PathLike[str]) -> "MdmcModel":
        """Read and check a model of any release. Nothing in the file is run.

        Parameters
        ----------
        path : str or path
            A file that `save` or `texsyn mdmc-fit` wrote.

        Returns
        -------
        MdmcModel

        Examples
        --------
        >>> texsyn.mdmc_fit(channels, k=2, r=2, d=2).save("model.json")
        >>> texsyn.MdmcModel.load("model.json").parameters["k"]
        2
        """
        from texsyn.files.stored.model import read_model

        return MdmcModel(**vars(read_model(os.fspath(path))))

    def report(self, *, figure: bool = False, threads: int | None = None) -> Report:
        """Make the report that `texsyn mdmc-fit` prints: the training images and how the fit went.

        Parameters
        ----------
        figure : bool, default False
            Draw realisations, so that `Report.figure` can compare them with the training image.
        threads : int, optional
            The threads that draw them; one for each usable core by default.

        Returns
        -------
        Report

        Examples
        --------
        >>> model = texsyn.mdmc_fit(channels, k=2, r=2, d=2)
        >>> model.report().as_dict()["fit"] == model.fit
        True
        """
        from texsyn.methods.mdmc.reporting import fit_report  # late, since it imports the kernels

        return fit_report(self, figure, threads)
