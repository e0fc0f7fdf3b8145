"""How users name a category: by a grid's code, by a grey, or by a colour as #rrggbb."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from texsyn.data.categories import category_text
from texsyn.data.errors import OptionError, TexsynError
from texsyn.data.luminance import luminance
from texsyn.data.texture import Texture

Code = float | str
_COLOUR = re.compile(r"#[0-9a-f]{6}|[0-9.]+(-[0-9.]+){1,3}", re.IGNORECASE)
# A 32-bit float keeps about seven digits of the decimal code that it stands for.
_FLOAT_ROUNDING = 1e-6


def code_names(categories: NDArray) -> list[str]:
    """The code of each of (categories, channels). Those that would share one are spelt out."""
    names = [*map(_short_name, categories)]
    uses = Counter(names)
    return [
        name if uses[name] == 1 else channels_text(category)
        for name, category in zip(names, categories, strict=True)
    ]


def channels_text(category: Iterable[float]) -> str:
    """Every channel of a category, as in 255-0-0, which may be part of a file's name."""
    return "-".join(f"{float(value):.10g}" for value in category)


def is_code(code: object) -> bool:
    """Whether `code` could name a category of some image."""
    return math.isfinite(_as_number(code)) or _COLOUR.fullmatch(str(code)) is not None


def code_order(code: str) -> tuple[float, str]:
    """A key that sorts numbers by their value, and colours after them."""
    number = _as_number(code)
    return (number, "") if math.isfinite(number) else (math.inf, code)


def coded_numbers(given: object) -> list[tuple[Code, float]] | None:
    """The pairs of a mapping or of a text such as 1=0.4,2=0.1, or None if it is neither."""
    if isinstance(given, Mapping):
        return [*given.items()]
    try:
        pairs = [pair.split("=") for pair in re.split("[,;]", str(given))]
        return [(code.strip(), float(number)) for code, number in pairs]
    except ValueError:
        return None


def match_codes(
    codes: Sequence[Code], categories: NDArray, image: Texture, option: str
) -> list[int | None]:
    """Which of `image`'s `categories` each code names, or None. No two codes may name the same."""
    names, shades = code_names(categories), luminance(categories, image.has_alpha)
    spelt_out = [*map(channels_text, categories)]
    numbers: list[int | None] = []
    for code in codes:
        text, value = str(code).lower(), _as_number(code)
        # Whole numbers are exact, and large codes may differ in their last digit alone.
        tolerances = np.where(value.is_integer() & (shades % 1 == 0), 0, _FLOAT_ROUNDING)
        matches = [
            *(n for n in range(len(names)) if text in (names[n], spelt_out[n])),
            *np.flatnonzero(np.abs(shades - value) <= tolerances * np.abs(shades)).tolist(),
        ]
        if matches and matches[0] in numbers:
            raise OptionError(f"{option} names the code {code} twice; give each code once.")
        numbers.append(matches[0] if matches else None)
    return numbers


def category_numbers(
    codes: Sequence[Code], categories: NDArray, image: Texture, option: str
) -> list[int]:
    """As `match_codes`, where every code must name a category."""
    numbers = match_codes(codes, categories, image, option)
    if None in numbers:
        raise TexsynError(
            f"{image.name}: has no code {codes[numbers.index(None)]}; give {option} one of "
            f"{', '.join(code_names(categories))}."
        )
    return [number for number in numbers if number is not None]


def _short_name(category: NDArray) -> str:
    colour = category[:3] if len(category) > 2 else category[:1]
    if (colour == colour[0]).all():
        return category_text(colour[:1])
    if colour.dtype == np.uint8:
        return f"#{colour.tobytes().hex()}"
    return category_text(luminance(colour[None]))


def _as_number(code: object) -> float:
    """The number that `code` stands for, or NaN."""
    try:
        return float(code)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        return math.nan
