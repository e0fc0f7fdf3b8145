"""Make, model, enlarge and measure textures from one sample image.

The names in `__all__` are the public interface. They are imported on first use, so that the
command line starts without NumPy or numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.2.0"

if TYPE_CHECKING:
    from texsyn.data.errors import OptionError as OptionError
    from texsyn.data.errors import TexsynError as TexsynError
    from texsyn.data.errors import TexsynWarning as TexsynWarning
    from texsyn.data.points import Points as Points
    from texsyn.data.source_map import SourceMap as SourceMap
    from texsyn.data.storage import Storage as Storage
    from texsyn.data.texture import Texture as Texture
    from texsyn.ensemble.ensemble import Ensemble as Ensemble
    from texsyn.ensemble.sampler import Realisation as Realisation
    from texsyn.files.points.reading import read_points as read_points
    from texsyn.files.reading import ReadOptions as ReadOptions
    from texsyn.files.reading import read_texture as read_texture
    from texsyn.files.writing import write_texture as write_texture
    from texsyn.measure.properties import stats as stats
    from texsyn.measure.report import Report as Report
    from texsyn.measure.report import report as report
    from texsyn.methods.fields.markov import simulate_markov as simulate_markov
    from texsyn.methods.fields.spin import simulate_spin as simulate_spin
    from texsyn.methods.interpolation.enlarge import interpolate as interpolate
    from texsyn.methods.interpolation.parts import interpolation_parts as interpolation_parts
    from texsyn.methods.interpolation.scores import interpolation_scores as interpolation_scores
    from texsyn.methods.kernel.gibbs import gibbs_boot as gibbs_boot
    from texsyn.methods.kernel.mesh import mmm as mmm
    from texsyn.methods.mdmc.fitting import mdmc_fit as mdmc_fit
    from texsyn.methods.mdmc.model import MdmcModel as MdmcModel
    from texsyn.methods.mdmc.sampling import mdmc_sample as mdmc_sample
    from texsyn.methods.multiscale.api import multiscale as multiscale
    from texsyn.methods.multiscale.api import multiscale_map as multiscale_map
    from texsyn.methods.preparation.prepare import prepare as prepare
    from texsyn.methods.preparation.prepare import prepare_texture as prepare_texture
    from texsyn.methods.replay.remapping import remap as remap
    from texsyn.methods.replay.remapping import remap_texture as remap_texture

_HOMES = {
    "OptionError": "data.errors",
    "TexsynError": "data.errors",
    "TexsynWarning": "data.errors",
    "Points": "data.points",
    "SourceMap": "data.source_map",
    "Storage": "data.storage",
    "Texture": "data.texture",
    "Ensemble": "ensemble.ensemble",
    "Realisation": "ensemble.sampler",
    "read_points": "files.points.reading",
    "ReadOptions": "files.reading",
    "read_texture": "files.reading",
    "write_texture": "files.writing",
    "stats": "measure.properties",
    "Report": "measure.report",
    "report": "measure.report",
    "simulate_markov": "methods.fields.markov",
    "simulate_spin": "methods.fields.spin",
    "interpolate": "methods.interpolation.enlarge",
    "interpolation_parts": "methods.interpolation.parts",
    "interpolation_scores": "methods.interpolation.scores",
    "gibbs_boot": "methods.kernel.gibbs",
    "mmm": "methods.kernel.mesh",
    "mdmc_fit": "methods.mdmc.fitting",
    "MdmcModel": "methods.mdmc.model",
    "mdmc_sample": "methods.mdmc.sampling",
    "prepare": "methods.preparation.prepare",
    "prepare_texture": "methods.preparation.prepare",
    "remap": "methods.replay.remapping",
    "remap_texture": "methods.replay.remapping",
    "multiscale": "methods.multiscale.api",
    "multiscale_map": "methods.multiscale.api",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'texsyn' has no attribute {name!r}")
    return getattr(import_module(f"texsyn.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
