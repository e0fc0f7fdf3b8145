"""Make, model, enlarge and measure textures from one sample image.

The names in `__all__` are the public interface. They are imported on first use, so that the
command line starts without NumPy or numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from texsyn.errors import OptionError as OptionError
    from texsyn.errors import TexsynError as TexsynError
    from texsyn.errors import TexsynWarning as TexsynWarning
    from texsyn.properties import stats as stats
    from texsyn.texture import Texture as Texture

_HOMES = {
    "OptionError": "errors",
    "TexsynError": "errors",
    "TexsynWarning": "errors",
    "Texture": "texture",
    "stats": "properties",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'texsyn' has no attribute {name!r}")
    return getattr(import_module(f"texsyn.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
