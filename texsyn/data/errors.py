"""What texsyn raises and warns. A message names the file, the cause and the remedy."""

import math
import numbers
import warnings
from collections.abc import Collection


class TexsynError(ValueError):
    """A bad file or a job that cannot be done. The command line exits with 1.

    Examples
    --------
    >>> try:
    ...     texsyn.read_texture("absent.png")
    ... except texsyn.TexsynError as error:
    ...     print(error)
    absent.png: no such file; check its name and folder.
    """


class OptionError(TexsynError):
    """A wrong call. The command line exits with 2.

    Examples
    --------
    >>> try:
    ...     texsyn.interpolate(gravel, factor=20)
    ... except texsyn.OptionError as error:
    ...     print(error)
    factor is 20; give a finite number, at least 1, at most 16.
    """


class TexsynWarning(UserWarning):
    """The job was done, though perhaps not as the caller expects.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(action="ignore", category=texsyn.TexsynWarning):
    ...     same = texsyn.multiscale(gravel, fill=gravel)
    """


def warn(message: str) -> None:
    warnings.warn(message, TexsynWarning, stacklevel=3)


def check_choice(name: str, value: object, choices: Collection[object]) -> None:
    if value not in choices:
        raise OptionError(f"{name} is {value!r}; choose from {', '.join(map(str, choices))}.")


def check_integer(name: str, value: object, low: int, high: int) -> None:
    if not isinstance(value, numbers.Integral) or not low <= int(value) <= high:
        raise OptionError(f"{name} is {value!r}; give a whole number from {low} to {high}.")


def check_number(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> None:
    if isinstance(value, numbers.Real) and math.isfinite(value) and low <= float(value) <= high:
        return
    at_least = f", at least {low:g}" if low > -math.inf else ""
    at_most = f", at most {high:g}" if high < math.inf else ""
    raise OptionError(f"{name} is {value!r}; give a finite number{at_least}{at_most}.")


def reason(error: Exception) -> str:
    """An exception's own words, as one short clause."""
    words = " ".join((getattr(error, "strerror", None) or str(error)).split()).rstrip(".")
    words = words[:1].lower() + words[1:] if words[1:2].islower() else words
    return words[:100] or type(error).__name__
