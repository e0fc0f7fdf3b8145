"""What the reference fields share."""

from dataclasses import replace

import numpy as np

from texsyn.data.errors import OptionError
from texsyn.data.storage import Storage
from texsyn.data.texture import Texture
from texsyn.measure.builder import ReportBuilder

TEMPLATE = Texture(np.zeros((1, 1), np.float32), storage=Storage(is_grid=True))


def share_threshold(report: ReportBuilder, default: float, name: str) -> None:
    """Set one threshold for all realisations, so that their properties can be compared."""
    if report.measuring.foreground not in (None, "black", "white"):
        raise OptionError(f"{name} has no codes; give --foreground black or white.")
    if report.measuring.threshold is None:
        report.measuring = replace(report.measuring, threshold=default)
    report.share_rule(TEMPLATE)
