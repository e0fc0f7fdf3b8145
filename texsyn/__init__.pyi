# The public interface. Type checkers read this file, and so does `__init__.py`.

from .data.errors import OptionError as OptionError
from .data.errors import TexsynError as TexsynError
from .data.errors import TexsynWarning as TexsynWarning
from .data.points import Points as Points
from .data.source_map import SourceMap as SourceMap
from .data.storage import Storage as Storage
from .data.texture import Texture as Texture
from .ensemble.ensemble import Ensemble as Ensemble
from .ensemble.sampler import Realisation as Realisation
from .files.points.reading import read_points as read_points
from .files.reading import ReadOptions as ReadOptions
from .files.reading import read_texture as read_texture
from .files.writing import write_texture as write_texture
from .measure.comparison.api import compare as compare
from .measure.properties import stats as stats
from .measure.report import Report as Report
from .measure.report import report as report
from .methods.fields.markov import simulate_markov as simulate_markov
from .methods.fields.spin import simulate_spin as simulate_spin
from .methods.interpolation.enlarge import interpolate as interpolate
from .methods.interpolation.parts import interpolation_parts as interpolation_parts
from .methods.interpolation.scores import interpolation_scores as interpolation_scores
from .methods.kernel.gibbs import gibbs_boot as gibbs_boot
from .methods.kernel.mesh import mmm as mmm
from .methods.mdmc.fitting import mdmc_fit as mdmc_fit
from .methods.mdmc.model import MdmcModel as MdmcModel
from .methods.mdmc.sampling import mdmc_sample as mdmc_sample
from .methods.multiscale.api import multiscale as multiscale
from .methods.multiscale.api import multiscale_map as multiscale_map
from .methods.preparation.prepare import prepare as prepare
from .methods.preparation.prepare import prepare_texture as prepare_texture
from .methods.replay.remapping import remap as remap
from .methods.replay.remapping import remap_texture as remap_texture

__version__: str
