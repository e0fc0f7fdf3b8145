"""A sampler that needs no compiling, for tests of what surrounds the methods."""

import os
import time
from dataclasses import dataclass

import numpy as np

from texsyn.ensemble import Realisation
from texsyn.errors import TexsynError
from texsyn.texture import Texture


@dataclass
class Noise:
    side: int = 8
    seconds: float = 0.0
    bad_key: int | None = None
    template = Texture(np.zeros((1, 1), np.uint8))

    @property
    def parameters(self):
        return {"side": self.side}

    def draw(self, run):
        if run.key == self.bad_key:
            raise TexsynError("this one fails")
        steps = round(self.seconds / 0.01)
        for _ in range(steps):
            time.sleep(0.01)
            run.advance(1 / steps)
        values = np.random.default_rng(run.key).integers(0, 256, (self.side,) * 2, np.uint8)
        return Realisation(values, {"process": os.getpid(), "threads": run.workers.threads})
