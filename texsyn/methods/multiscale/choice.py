"""Which method runs: the one that the user names, or else the one that suits the job."""

import math
import numbers
from collections.abc import Sequence

from texsyn.data.constraints import Job
from texsyn.data.errors import OptionError, check_choice, warn
from texsyn.data.limits import MAX_CATEGORIES
from texsyn.data.texture import Texture
from texsyn.data.variables import has_several_variables
from texsyn.methods.multiscale.coherent import Coherent
from texsyn.methods.multiscale.direct import Direct
from texsyn.methods.multiscale.guides import Guide
from texsyn.methods.multiscale.method import Method
from texsyn.methods.multiscale.paget import Paget
from texsyn.methods.multiscale.problem import Wrap
from texsyn.methods.multiscale.solid import Solid

METHODS: tuple[type[Method], ...] = Coherent, Direct, Solid, Paget
# `direct` takes about two minutes for this many cells. Patches are several times quicker.
_MOST_DIRECT_CELLS = 256**3
# Gaps are scattered if this share of the known cells have a gap to their right. A few large gaps
# stay far below it, and cells that are missing at random reach it when one in twenty is missing.
_SCATTERED_GAPS = 0.05


def method_named(name: str) -> type[Method] | None:
    """The method of this name, or None for "auto"."""
    by_name = {"auto": None} | {method.name: method for method in METHODS}
    check_choice("method", name, tuple(by_name))
    return by_name[name]


def has_gaps_in_data(job: Job, wrap: Wrap) -> bool:
    """Whether the job is to predict the missing cells of data.

    A hole in a photograph need only look right, and so must a tile or an extension of any image.
    """
    image = job.kept
    if image is None or image.missing is None or image.shape != job.canvas.shape or any(wrap):
        return False
    if image.is_volume or job.categories is not None or image.storage.no_data is not None:
        return True
    is_colour = image.channels >= 3 and not has_several_variables(image)
    return not is_colour and (image.storage.is_grid or image.storage.origin is not None)


def usual_method(
    job: Job, guides: Sequence[Guide], *, has_data: bool, has_gaps: bool, has_free_shares: bool
) -> type[Method]:
    """The method that scores best on this kind of job.

    `has_data` means points or soft data, and `has_gaps` is the answer of `has_gaps_in_data`.
    """
    if len(job.canvas.shape) == 3 and not job.samples[0].is_volume:
        return Solid
    if has_data:
        return Direct
    counts = [len(one.categories) for one in job.variables if one.categories is not None]
    if math.prod(job.canvas.shape) > _MOST_DIRECT_CELLS or max(counts, default=0) >= MAX_CATEGORIES:
        return Coherent  # `direct` keeps one of a byte's labels for unknown cells
    if has_gaps:
        return Direct
    if job.categories is None:
        return Coherent
    suits_direct = (
        job.samples[0].is_volume
        or has_free_shares
        or any(guide.categories is None for guide in guides)
        or any(map(_has_scattered_gaps, job.samples))
    )
    return Direct if suits_direct else Coherent


def choose_method(
    named: type[Method] | None, usual: type[Method], keywords: Sequence[str], has_data: bool
) -> type[Method]:
    """The method that runs, which supports all the `keywords` that the user gave."""
    if named is None and usual is Direct and Coherent.supports.issuperset(keywords):
        flags = [_flag(keyword) for keyword in keywords if keyword not in Direct.supports]
        if flags:
            _warn_of_switch(" and ".join(flags), has_data)
            return Coherent
    method = named or usual
    if usual.builds_from_sections and not method.builds_from_sections:
        raise OptionError(
            f"--method {method.name} needs a volume to learn a volume from; leave out --method to "
            "build one from sections."
        )
    if method.builds_from_sections and not usual.builds_from_sections:
        raise OptionError(
            f"--method {method.name} builds a volume from two-dimensional sections; give those "
            "and --size XxYxZ, or leave out --method."
        )
    for keyword in keywords:
        if keyword not in method.supports:
            raise OptionError(_refusal(keyword, method))
    return method


def check_fit(
    method: type[Method], keywords: Sequence[str], wrap: Wrap, job: Job, rotate: object
) -> None:
    """Refuse `--scale fit` for all but a tile in which nothing has a fixed place."""
    if not any(wrap) or len(job.canvas.shape) == 3:
        raise OptionError(
            "--scale fit closes the regular pattern of a picture that is a tile; add --tile to a "
            "size of WxH, or give --scale a number."
        )
    if method is not Coherent:
        raise OptionError(
            f"--method {method.name} keeps no regular pattern for --scale fit; leave out either."
        )
    placing = [k for k in keywords if k in ("fill", "hole", "points", "active", "guide", "soft")]
    if rotate is not None and not isinstance(rotate, numbers.Real):
        placing.append("rotate")
    if placing:
        raise OptionError(
            f"--scale fit stretches the whole output, and would move what {_flag(placing[0])} "
            "puts in place; leave out one of the two."
        )


def _has_scattered_gaps(sample: Texture) -> bool:
    if sample.missing is None:
        return False
    beside_gap = ~sample.missing[..., :-1] & sample.missing[..., 1:]
    return bool(beside_gap.sum() > _SCATTERED_GAPS * sample.known.sum())


def _warn_of_switch(flags: str, has_data: bool) -> None:
    cost = "is too sure of itself near the data" if has_data else "suits this job less well"
    warn(
        f"because of {flags}, the method is coherent instead of direct, and coherent {cost}; "
        f"leave out {flags}, or confirm the choice with --method coherent."
    )


def _refusal(keyword: str, method: type[Method]) -> str:
    if method.builds_from_sections:
        return (
            f"{_flag(keyword)} does not work on a volume that is built from sections; build one "
            "without it, and give that as the sample."
        )
    others = [
        other.name
        for other in METHODS
        if keyword in other.supports and not other.builds_from_sections
    ]
    return (
        f"{_flag(keyword)} has no effect on --method {method.name}; add --method "
        f"{' or '.join(others)}, or leave it out."
    )


def _flag(keyword: str) -> str:
    return f"--{keyword.replace('_', '-')}"
