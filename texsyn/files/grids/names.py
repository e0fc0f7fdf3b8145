"""The names that an output gives its variables, and the warning if they are not the sample's.

A writer passes its format's rule to `variable_names` or `distinct_names`, and returns the names
that it wrote. `warn_of_changed_names` then speaks for every format.
"""

import re
from collections.abc import Callable, Sequence

from texsyn.data.errors import warn
from texsyn.data.shades import PICTURE_NAMES, names_a_picture
from texsyn.data.texture import Texture
from texsyn.files.formats import suffixes_that_keep

# Controls, line breaks and invisible marks, which XML forbids or a reader of text drops.
_UNWRITABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u200b\u2028\u2029\ud800-\udfff\ufeff\ufffe\uffff]+")
_LONGEST_NAME = 252  # bytes; NetCDF and OpenEXR allow 255, and an ending such as "_16" takes 3


def numbered_names(count: int) -> tuple[str, ...]:
    return ("value",) if count == 1 else tuple(f"value{number + 1}" for number in range(count))


def given_names(texture: Texture) -> tuple[str, ...]:
    """The channels' names, unless they merely count them or call them a picture's colours."""
    names = texture.storage.variables
    is_usual = names_a_picture(names) or names == numbered_names(texture.channels)
    return names if len(names) == texture.channels and not is_usual else ()


def variable_names(texture: Texture, legal: Callable[[str], str] = str) -> list[str]:
    """A name for each channel: its own, as far as `legal` and a line of text allow."""
    names, numbered = texture.storage.variables, numbered_names(texture.channels)
    if len(names) != texture.channels:
        is_picture = not texture.storage.is_grid and texture.channels <= 4
        names = PICTURE_NAMES[texture.channels - 1] if is_picture else numbered
    plain = (_UNWRITABLE.sub(" ", name).strip() for name in names)
    return [legal(name or number) for name, number in zip(plain, numbered, strict=True)]


def distinct_names(texture: Texture, legal: Callable[[str], str] = str) -> list[str]:
    """`variable_names` for a format that finds a variable by its name, so that no two are equal."""
    names, originals = variable_names(texture, legal), texture.storage.variables
    # A name that can stay as it is goes before one that was changed into it.
    taken = {new for old, new in zip(originals, names, strict=False) if old == new}
    keepers = {originals.index(name) for name in taken}
    return [name if at in keepers else free_name(name, taken) for at, name in enumerate(names)]


def free_name(name: str, taken: set[str]) -> str:
    """`name`, with a number if it is `taken`. The result is added to those."""
    candidate, number = name, 1
    while candidate in taken:
        number += 1
        candidate = f"{name}_{number}"
    taken.add(candidate)
    return candidate


def shortened(name: str) -> str:
    return name.encode(errors="replace")[:_LONGEST_NAME].decode(errors="ignore").rstrip()


def warn_of_changed_names(texture: Texture, written: Sequence[str], suffix: str) -> None:
    """Tell how the names that were `written` differ. A lone variable needs none to be known."""
    given = given_names(texture)
    if given and written:
        pairs = zip(given, written, strict=True)
        if changes := [f"{old!r} as {new!r}" for old, new in pairs if old != new]:
            warn(f"{suffix} cannot hold every name as it is, and has {', '.join(changes)}.")
    elif len(given) > 1:
        keepers = [other for other in suffixes_that_keep("names") if other != suffix]
        warn(
            f"{suffix} is written without the variables' names ({', '.join(map(repr, given))}), "
            f"which {' or '.join(keepers)} would keep."
        )
