"""Which methods of `multiscale` take which option, and how an option reaches its user."""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

from texsyn.data.errors import OptionError, check_choice, check_integer, check_number
from texsyn.data.limits import MAX_LEVELS, MAX_RADIUS, MAX_SIDE

Result = TypeVar("Result")
METHODS = {
    "coherent": "texsyn.methods.multiscale.coherent.sampler:Coherent",
    "direct": "texsyn.methods.multiscale.direct.sampler:Direct",
    "paget": "texsyn.methods.kernel.paget:Paget",
    "solid": "texsyn.methods.multiscale.solid.sampler:Solid",
}
"""Each is imported only when it runs, since loading another's kernels would slow the start."""
_STEERED = ("coherent", "direct")
TAKEN_BY = {
    "radius": ("coherent", "paget"),
    "levels": ("coherent", "paget"),
    "patch": ("coherent",),
    "xi": ("paget",),
    "bandwidth": ("paget",),
    "tile_axis": (*_STEERED, "solid"),
    "layer": _STEERED,
    "active": (*_STEERED, "solid"),
    "points": (*_STEERED, "paget"),
    "fill": (*_STEERED, "paget"),
    "hole": (*_STEERED, "paget"),
    "augment": (*_STEERED, "paget"),
    "blend": _STEERED,
    "guide": _STEERED,
    "guide_weight": _STEERED,
    "soft": _STEERED,
    "proportions": _STEERED,
    "rotate": _STEERED,
    "scale": _STEERED,
}
"""The options that only some methods take. Every method takes all the others."""
_AXES = ("z", "y", "x")


class Options(dict[str, Any]):
    """The arguments of `multiscale` by name, and what is worked out from them."""

    def pass_to(self, function: Callable[..., Result], *args: Any) -> Result:
        """Call `function` with those options that it names as keyword-only arguments."""
        parameters = inspect.signature(function).parameters.values()
        names = [p.name for p in parameters if p.kind is p.KEYWORD_ONLY]
        return function(*args, **{name: self[name] for name in names if name in self})

    def choose_method(self, preferred: str) -> str:
        """The method that was asked for, or else one that takes all the options given."""
        takers = {name: own for name, own in TAKEN_BY.items() if self[name] is not None}
        method = self["method"]
        if preferred == "solid" and method != "auto":
            raise OptionError(
                f"--method {method} needs a volume to learn a volume from; leave out --method to "
                "build one from sections."
            )
        if method == "auto":
            fitting = [one for one in _STEERED if all(one in own for own in takers.values())]
            is_free = preferred == "solid" or preferred in fitting or not fitting
            method = preferred if is_free else fitting[0]
        for name, methods in takers.items():
            if method not in methods:
                raise OptionError(_refusal(name, method, methods))
        return method


def check_ranges(
    *,
    method: str,
    radius: int | None,
    levels: int | None,
    patch: int | None,
    guide: object,
    guide_weight: float | None,
) -> None:
    check_choice("method", method, ("auto", *_STEERED, "paget"))
    for name, value, low, high in (
        ("radius", radius, 1, MAX_RADIUS),
        ("levels", levels, 1, MAX_LEVELS),
        ("patch", patch, 2, MAX_SIDE),
    ):
        if value is not None:
            check_integer(name, value, low, high)
    if guide_weight is not None:
        check_number("guide_weight", guide_weight, 0, 1)
        if guide is None:
            raise OptionError("--guide-weight weighs a guide; give --guide too, or leave it out.")


def wrapped_axes(*, tile: bool, tile_axis: str | list[str] | None) -> tuple[bool, bool, bool]:
    """Whether the output wraps along its planes, rows and columns."""
    axes = [tile_axis] if isinstance(tile_axis, str) else tile_axis or []
    for axis in axes:
        check_choice("tile_axis", axis, _AXES[::-1])
    if tile and axes:
        raise OptionError("--tile wraps every axis; give either it or --tile-axis.")
    z, y, x = (bool(tile) or axis in axes for axis in _AXES)
    return z, y, x


def _refusal(name: str, method: str, methods: tuple[str, ...]) -> str:
    flag = f"--{name.replace('_', '-')}"
    if method == "solid":
        return (
            f"{flag} does not work on a volume that is built from sections; build one without it, "
            "and give that as the sample."
        )
    choices = " or ".join(one for one in methods if one != "solid")
    return f"{flag} has no effect on --method {method}; add --method {choices}, or leave it out."
