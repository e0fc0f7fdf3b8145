"""What all figures share: one style, no pyplot, reproducible files, and any text as a label."""

import contextlib
import functools
import io
import logging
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
    return content.getvalue()


def as_label(text: str) -> str:
    """`text` as a label: never mathematics, with an escape for a letter that no font here has."""
    letters = unicodedata.normalize("NFC", text)
    shown = (letter if _can_draw(letter) else ascii(letter)[1:-1] for letter in letters)
    return "".join(shown).replace("$", r"\$")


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
