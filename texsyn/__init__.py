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
    from texsyn.fields.markov import simulate_markov as simulate_markov
    from texsyn.fields.spin import simulate_spin as simulate_spin
    from texsyn.files.reading import ReadOptions as ReadOptions
    from texsyn.files.reading import read_texture as read_texture
    from texsyn.files.writing import write_texture as write_texture
    from texsyn.interpolation.enlarge import interpolate as interpolate
    from texsyn.interpolation.scores import interpolation_scores as interpolation_scores
    from texsyn.mdmc.fitting import mdmc_fit as mdmc_fit
    from texsyn.mdmc.model import MdmcModel as MdmcModel
    from texsyn.mdmc.sampling import mdmc_sample as mdmc_sample
    from texsyn.properties import stats as stats
    from texsyn.resample.exact.gibbs import gibbs_boot as gibbs_boot
    from texsyn.resample.exact.mesh import mmm as mmm
    from texsyn.resample.multiscale import multiscale as multiscale
    from texsyn.resample.multiscale import multiscale_map as multiscale_map
    from texsyn.resample.remapping import remap as remap
    from texsyn.resample.source_map import SourceMap as SourceMap
    from texsyn.texture import Texture as Texture

_HOMES = {
    "OptionError": "errors",
    "TexsynError": "errors",
    "TexsynWarning": "errors",
    "simulate_markov": "fields.markov",
    "simulate_spin": "fields.spin",
    "ReadOptions": "files.reading",
    "read_texture": "files.reading",
    "write_texture": "files.writing",
    "interpolate": "interpolation.enlarge",
    "interpolation_scores": "interpolation.scores",
    "mdmc_fit": "mdmc.fitting",
    "MdmcModel": "mdmc.model",
    "mdmc_sample": "mdmc.sampling",
    "stats": "properties",
    "gibbs_boot": "resample.exact.gibbs",
    "mmm": "resample.exact.mesh",
    "multiscale": "resample.multiscale",
    "multiscale_map": "resample.multiscale",
    "remap": "resample.remapping",
    "SourceMap": "resample.source_map",
    "Texture": "texture",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'texsyn' has no attribute {name!r}")
    return getattr(import_module(f"texsyn.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
