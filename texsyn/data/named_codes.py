"""The codes that names such as "sand" stand for in a table of points."""

import math
import re
import unicodedata
from collections.abc import Mapping

from texsyn.data.errors import OptionError

Codes = str | Mapping[str, float]

# A name runs up to its equals sign, so it may hold commas, as "sand, fine" does.
_PAIR = re.compile(r"([^=]+)=([^=,;]+)(?:[,;]\s*|$)")


def name_key(name: str) -> str:
    """What two spellings of a name share: letter case, quotes and spacing make no difference."""
    name = unicodedata.normalize("NFKC", name)  # an accent or a wide letter has several encodings
    return " ".join(re.sub("[\"']", "", name).casefold().split())


def parse_codes(codes: Codes) -> dict[str, float]:
    """The code of each `name_key`, from a mapping or from "NAME=CODE,..."."""
    pairs: list[tuple[str, str | float]] = []
    if isinstance(codes, Mapping):
        pairs = list(codes.items())
    elif isinstance(codes, str) and not _PAIR.sub("", codes):
        pairs = _PAIR.findall(codes)
    if not pairs:
        raise OptionError(f"codes is {codes!r}; give NAME=CODE,... as in sand=1,clay=0.")
    by_key: dict[str, float] = {}
    for name, code in pairs:
        key = name_key(str(name))
        try:
            number = float(code)
        except (TypeError, ValueError):
            number = math.inf
        if not key or math.isinf(number):
            raise OptionError(f"codes has {name}={code}; give a name and a number, as in sand=1.")
        if key in by_key and by_key[key] != number:
            raise OptionError(f"codes names {key!r} twice; give each name one code.")
        by_key[key] = number
    return by_key
