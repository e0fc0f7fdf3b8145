"""mdmc_sample: realisations of a model, alone or given data."""

from numpy.typing import ArrayLike

from texsyn.data.errors import OptionError
from texsyn.data.named_codes import Codes
from texsyn.data.points import Points
from texsyn.data.texture import Image
from texsyn.ensemble.ensemble import generating
from texsyn.ensemble.sampler import Sampler
from texsyn.methods.mdmc.cliques import MARGIN
from texsyn.methods.mdmc.images import Observations
from texsyn.methods.mdmc.model import MdmcModel
from texsyn.methods.mdmc.sampler import PARTICLES, MdmcSampler


@generating("mdmc-sample")
def mdmc_sample(
    model: MdmcModel,
    *,
    shape: tuple[int, int] | str | None = None,
    margin: int = MARGIN,
    noisy: Image | None = None,
    flip: float | None = None,
    sigma: float | None = None,
    fill: Image | None = None,
    hole: Image | str | None = None,
    points: Points | ArrayLike | None = None,
    codes: Codes | None = None,
    particles: int = PARTICLES,
    sweeps: int | None = None,
    seed: int | None = None,
    first: int = 0,
    count: int | None = None,
    threads: int | None = None,
) -> Sampler:
    """Draw from a fitted model, or clean or complete an image with it.

    Without data the draws are exact. With `noisy`, `fill` or `points` they follow the posterior.

    Parameters
    ----------
    model : MdmcModel
    shape : (int, int) or str, optional
        The result's rows and columns; the training image's by default, and twice those for "2x".
    margin : int, default 10
        This many pixels more are drawn on each side and cut off, with the edge effects.
    noisy : Texture or array, optional
        The true image seen through noise. It needs `flip` or `sigma`.
    flip : float, optional
        The chance that a pixel of `noisy` was changed to another colour.
    sigma : float, optional
        The standard deviation of Gaussian noise in `noisy`, in its own units.
    fill : Texture or array, optional
        An image whose missing pixels are made, and whose others are kept. It sets the shape.
    hole : Texture, array or "alpha", optional
        The true or white pixels of this mask, or the transparent ones, are made anew in `fill`,
        or in `noisy`.
    points : Points or array of shape (points, 2 + channels), optional
        Values that every realisation holds: from `read_points`, or rows of (row, column, value...).
    codes : dict or "NAME=CODE,...", optional
        The code of each name in a column of text of `points`. Letter case does not matter.
    particles : int, default 128
        With data: how many images compete, line by line. More fit the large structure better.
    sweeps : int, optional
        With data: Gibbs sweeps over the chosen image; 20, or 5 for a large model.
    seed : int, optional
        The same seed gives the same result. By default a fresh one is drawn.
    first : int, default 0
        The number of the first realisation. Each depends on the seed and its number alone.
    count : int, optional
        Make this many realisations, stacked on a new first axis.
    threads : int, optional
        One for each usable core by default. It changes the speed, never the result.

    Returns
    -------
    ndarray of shape ([count,] rows, columns[, channels])
        It has the colours or codes of the training image.

    Examples
    --------
    >>> model = texsyn.mdmc_fit(channels, k=2, r=2, d=2)
    >>> np.unique(texsyn.mdmc_sample(model, shape=(50, 80), seed=1)).tolist()
    [0, 255]
    """
    data = Observations(noisy, flip, sigma, fill, hole, points, codes)
    if not isinstance(model, MdmcModel):
        raise OptionError("the model is not an MdmcModel; use mdmc_fit or MdmcModel.load.")
    return MdmcSampler(model, data, shape=shape, margin=margin, particles=particles, sweeps=sweeps)
