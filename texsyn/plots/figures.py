"""What all figures share: one style, no pyplot, reproducible files, and any text as a label."""

import contextlib
import functools
import io
import logging
import os
import unicodedata
import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from texsyn.errors import OptionError
from texsyn.files.whole import write_bytes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Each format, with the metadata that would make two runs differ left out.
_METADATA: dict[str, dict[str, None]] = {
    "png": {"Software": None},
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
    "svg": {"Date": None, "Creator": None},
}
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
    "savefig.dpi": 200,
    "pdf.fonttype": 42,  # publishers refuse the default Type 3
    "svg.hashsalt": "texsyn",
}
_USUAL_FONT = "DejaVu Sans"
_fonts = [_USUAL_FONT]

# Without a handler, matplotlib's remarks on its own cache would reach standard error.
logging.getLogger("matplotlib").addHandler(logging.NullHandler())


def new_figure(width_inches: float, height_inches: float) -> "Figure":
    """An empty figure with constrained layout, in our style whatever the user's matplotlibrc."""
    _set_style()
    from matplotlib.figure import Figure

    return Figure((width_inches, height_inches), layout="constrained")


def save_figure(figure: "Figure", path: str) -> None:
    """Write a .png, .pdf or .svg, whole or not at all. The same figure gives the same bytes."""
    from matplotlib.text import Text

    kind = os.path.splitext(path)[1].lower()[1:]
    if kind not in _METADATA:
        raise OptionError(f"{path}: has the wrong suffix; end the name in .png, .pdf or .svg.")
    if len(_fonts) > 1:
        for text in figure.findobj(Text):
            text.set_fontfamily(_fonts)
    content = io.BytesIO()
    figure.savefig(content, format=kind, metadata=_METADATA[kind])
    write_bytes(path, content.getvalue())


def plain(text: str) -> str:
    """`text` as a label: never mathematics, with an escape for a letter that no font here has."""
    letters = unicodedata.normalize("NFC", text)
    shown = (letter if _can_draw(letter) else ascii(letter)[1:-1] for letter in letters)
    return "".join(shown).replace("$", r"\$")


@functools.cache
def _set_style() -> None:
    os.environ.pop("MPLBACKEND", None)  # a notebook's backend, if not installed, stops the import
    with warnings.catch_warnings(action="ignore"):
        import matplotlib.style

    matplotlib.style.use(["default", _STYLE])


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
    _set_style()
    from matplotlib.font_manager import fontManager

    upright = (font for font in fontManager.ttflist if (font.style, font.weight) == ("normal", 400))
    for font in sorted(upright, key=lambda font: (font.name not in _fonts, font.name, font.fname)):
        if not font.name.startswith(("Last Resort", "cm", "STIXNon")):  # these draw other signs
            yield font.name, font.fname
