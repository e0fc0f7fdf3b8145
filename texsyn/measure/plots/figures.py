"""What all figures share: one style, no pyplot, reproducible files, and any text as a label."""

import contextlib
import functools
import io
import logging
import os
import re
import unicodedata
import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Each format, with the metadata that would make two runs differ left out.
FORMATS: dict[str, dict[str, None]] = {
    "png": {"Software": None},
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
    "svg": {"Date": None, "Creator": None},
}
PAGE_WIDTH = 7.2  # This is the width in inches of the text of a two-column page.
DOTS_PER_INCH = 200  # A figure as wide as a page then fits on a common screen.
_LONGEST_NAME = 22  # Five names of this many letters fit across a page.
_STYLE: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "lines.linewidth": 1.2,
    "legend.frameon": False,
    "savefig.dpi": DOTS_PER_INCH,
    "pdf.fonttype": 42,  # publishers refuse the default Type 3
    "svg.hashsalt": "texsyn",
}
_USUAL_FONT = "DejaVu Sans"
_fonts = [_USUAL_FONT]

# Without a handler, matplotlib's remarks on its own cache would reach standard error.
logging.getLogger("matplotlib").addHandler(logging.NullHandler())


@contextlib.contextmanager
def styled() -> Iterator[None]:
    """Apply texsyn's style while a figure is drawn or saved, and then restore the caller's."""
    with warnings.catch_warnings(action="ignore"):
        import matplotlib.style

    with matplotlib.style.context(["default", _STYLE]):
        yield


def new_figure(width_inches: float, height_inches: float) -> "Figure":
    from matplotlib.figure import Figure

    return Figure((width_inches, height_inches), layout="constrained")


def figure_bytes(figure: "Figure", kind: str) -> bytes:
    """The figure as a file in one of `FORMATS`. The same figure gives the same bytes."""
    content = io.BytesIO()
    with styled():
        from matplotlib.text import Text

        if len(_fonts) > 1:
            for text in figure.findobj(Text):
                text.set_fontfamily(_fonts)
        figure.savefig(content, format=kind, metadata=FORMATS[kind])
    return _with_numbered_clips(content.getvalue()) if kind == "svg" else content.getvalue()


def _with_numbered_clips(svg: bytes) -> bytes:
    """Matplotlib names a clip path by a hash of its box, whose last digits vary between runs."""
    numbers: dict[bytes, int] = {}

    def renamed(match: re.Match[bytes]) -> bytes:
        return b"%bclip%d" % (match[1], numbers.setdefault(match[2], len(numbers)))

    return re.sub(rb'(url\(#|<clipPath id=")(p[0-9a-f]{10})', renamed, svg)


def as_label(text: str) -> str:
    """`text` as a label: never mathematics, with an escape for a letter that no font here has."""
    letters = unicodedata.normalize("NFC", text)
    shown = (letter if _can_draw(letter) else ascii(letter)[1:-1] for letter in letters)
    return "".join(shown).replace("$", r"\$")


def short_name(path: str) -> str:
    """A file's name as a label, with the middle of a long one left out."""
    name = os.path.basename(path)
    letters = [as_label(letter) for letter in unicodedata.normalize("NFC", name)]
    if len("".join(letters)) <= _LONGEST_NAME:
        return "".join(letters)
    while len("".join(letters)) >= _LONGEST_NAME:
        del letters[len(letters) // 2]
    letters.insert((len(letters) + 1) // 2, "\N{HORIZONTAL ELLIPSIS}")
    return "".join(letters)


@functools.cache
def _can_draw(letter: str) -> bool:
    """Whether a font has `letter`. That font then backs up the usual one."""
    if letter.isascii() or not letter.isprintable():
        return letter.isprintable()
    for family, path in _installed_fonts():
        from matplotlib.ft2font import FT2Font

        with contextlib.suppress(OSError, RuntimeError):  # removed or damaged since it was listed
            if FT2Font(path).get_char_index(ord(letter)):
                if family not in _fonts:
                    _fonts.append(family)
                return True
    return False


def _installed_fonts() -> Iterator[tuple[str, str]]:
    with warnings.catch_warnings(action="ignore"):
        from matplotlib.font_manager import fontManager

    upright = (font for font in fontManager.ttflist if (font.style, font.weight) == ("normal", 400))
    for font in sorted(upright, key=lambda font: (font.name not in _fonts, font.name, font.fname)):
        if not font.name.startswith(("Last Resort", "cm", "STIXNon")):  # these draw other signs
            yield font.name, font.fname
