"""The large patches of tone that an output should have, which small pieces would average out.

They are a Gaussian field with the sample's spectrum: noise, convolved with a coarse picture of the
sample (Galerne, Gousseau and Morel, 2011).
"""

import numpy as np
from numpy.typing import NDArray

from texsyn.methods.multiscale.coherent.plan import Plan
from texsyn.methods.multiscale.coherent.stack import Stack
from texsyn.methods.multiscale.coherent.targets import Targets

_WEIGHT = 10.0
"""The weight of a patch's mean tone in its misfit. Three times as much gained little."""
_EXAGGERATION = 1.5
"""The field varies this much more than the sample, since patches follow it only part of the way."""


class Tones:
    def __init__(self, stack: Stack, plan: Plan, targets: Targets) -> None:
        blocks = targets.blocks
        self._of_bodies = blocks.patch_means(targets.tones).astype(np.float32, "C")
        """(channels, blocks): the mean of a patch's body round each block."""
        spacing = np.maximum(plan.step * plan.cells[-1] // 2, 1)
        self._pixels = np.array(plan.shape)
        self._shape = -(-self._pixels // spacing)
        n = int(np.argmax(stack.sizes.prod(axis=1)))
        spans = zip(stack.corners[n], stack.sizes[n], spacing, strict=True)
        lines = [np.arange(min(step, side) // 2, side, step) + first for first, side, step in spans]
        coarse = blocks.of_sites(stack.sites(np.array(np.meshgrid(*lines, indexing="ij"))))
        self._mean = np.average(targets.tones, axis=1, weights=blocks.areas)[:, None, None, None]
        # The taper keeps the sample's straight edges out of the spectrum.
        z, y, x = (np.sqrt(np.sin(np.pi * (np.arange(n) + 0.5) / n)) for n in coarse.shape)
        taper = z[:, None, None] * y[:, None] * x * (blocks.areas[coarse] > 0)
        taper *= _EXAGGERATION / (np.linalg.norm(taper) or 1)
        self._kernel = (self._of_bodies[:, coarse] - self._mean) * taper

    def draw(self, rng: np.random.Generator) -> NDArray:
        """A coarse (channels, planes, rows, columns) picture of one output's tones."""
        shape, axes = self._shape.tolist(), (-3, -2, -1)
        noise = np.fft.rfftn(rng.standard_normal(shape))
        field = np.fft.irfftn(np.fft.rfftn(self._kernel, shape, axes) * noise, shape, axes)
        return (self._mean + field).astype(np.float32)

    def misfits(self, field: NDArray, middles: NDArray, bodies: NDArray) -> NDArray:
        """How far the bodies round (patches, n) blocks are from a field at the patches' middles."""
        at = (middles * self._shape // self._pixels).clip(0, self._shape - 1)
        gaps = self._of_bodies.take(bodies, axis=1) - field[:, *at.T, None]
        return _WEIGHT * np.square(gaps).sum(axis=0)
