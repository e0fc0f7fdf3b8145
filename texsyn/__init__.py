"""Make, model, enlarge and measure textures from one sample image.

`__init__.pyi` lists the public names. They are imported on first use, so that the command line
starts without NumPy or numba.
"""

import lazy_loader

__version__ = "0.2.0"
__getattr__, _, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
