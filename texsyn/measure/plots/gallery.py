"""What an artist checks: the sample beside the results, a tile's repeat, and the lit relief."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from texsyn.data.limits import Shape, size_text
from texsyn.data.texture import Mask, Texture
from texsyn.measure.plots.figures import DOTS_PER_INCH, PAGE_WIDTH, short_name
from texsyn.measure.plots.relief import MaterialMap, choose_lit, lit_view
from texsyn.measure.plots.sheet import Block, Panel

# With more results, further samples or maps in a line than these, each would be too small to judge.
_MOST_RESULTS, _MOST_OTHER_SAMPLES, _MOST_MAPS = 3, 2, 4
# A block of pictures is at most this share of the figure's width high, so that it fits a screen.
_SCREENFUL = 0.75
# Close-ups are added if a pixel gets fewer dots than this, or a result is fewer dots long.
_LEAST_SCALE, _LEAST_DOTS = 0.7, 150
_CLOSE_UP = 448, 320  # Four close-ups of these rows and columns fill the figure's width.
_RELIEFS = {"opengl": "OpenGL", "directx": "DirectX"}


@dataclass
class Gallery:
    """Keeps the first few results. `role` is what the maps' sources are called."""

    maps: Sequence[MaterialMap]
    role: str
    wrap: Sequence[bool]
    kept: Mask | None
    """The pixels of a result that were not made, if a hole was filled."""
    other_samples: Sequence[Texture]
    _first: Sequence[Texture] = ()
    """Every map of the first result. Of the later results, only the first map is kept."""
    _later: list[Texture] = field(default_factory=list)

    @property
    def has_pictures(self) -> bool:
        return any(one.is_picture for one in self.maps)

    @property
    def is_ensemble(self) -> bool:
        return bool(self._later)

    def add(self, result: Sequence[Texture]) -> None:
        if not self._first:
            self._first = result
        elif self.has_pictures and len(self._later) < _MOST_RESULTS - 1:
            self._later.append(result[0].with_values(result[0].values, result[0].missing))

    def blocks(self) -> list[Block]:
        pairs = [self._pair(number) for number in range(len(self.maps))]
        lit = self._lit_pair()
        blocks = self._maps(pairs) if self.has_pictures else []
        if lit:
            blocks.append(Block(lit, _SCREENFUL))
        inspected = [pairs[0], lit] if lit else [pairs[0]]
        is_hard_to_see = self.has_pictures and any(map(_is_hard_to_see, (blocks[0], blocks[-1])))
        if any(self.wrap):
            repeats = Block([result.repeated(self.wrap) for _, result in inspected])
            blocks.append(repeats)
            is_hard_to_see |= self.has_pictures and _is_hard_to_see(repeats)
        if is_hard_to_see:
            largest = _CLOSE_UP[0], _CLOSE_UP[1] * 2 // len(inspected)
            panels = [panel for pair in inspected for panel in self._close_ups(pair, largest)]
            blocks.append(Block(panels, _SCREENFUL, group=2, is_exact=True))
        return blocks

    def _panel(self, number: int, texture: Texture, role: str) -> Panel:
        title = f"{short_name(texture.name)}\n{role}, {size_text(texture.shape)}"
        pixel_size = self._first[0].shape[1] / self._first[number].shape[1]
        return Panel(title, self.maps[number].view(texture), pixel_size)

    def _pair(self, number: int) -> list[Panel]:
        source, result = self.maps[number].source, self._first[number]
        return [self._panel(number, source, self.role), self._panel(number, result, "output")]

    def _maps(self, pairs: list[list[Panel]]) -> list[Block]:
        others = [self._panel(0, one, "sample") for one in self.other_samples[:_MOST_OTHER_SAMPLES]]
        later = [self._panel(0, one, "output") for one in self._later]
        blocks = []
        if others or later or len(pairs) == 1:
            blocks.append(Block([*others, *pairs[0], *later], _SCREENFUL))
            pairs = pairs[1:]
        count = math.ceil(len(pairs) / _MOST_MAPS)
        for number in range(count):
            some = pairs[number * len(pairs) // count : (number + 1) * len(pairs) // count]
            sources, results = zip(*some, strict=True)  # each source stands above its result
            blocks.append(Block([*sources, *results], _SCREENFUL, group=len(some)))
        return blocks

    def _lit_pair(self) -> list[Panel]:
        number, colour = choose_lit(self.maps)
        if number is None:
            return []
        relief, panels = self.maps[number], []
        name = f"{short_name(relief.source.name)} ({_RELIEFS.get(relief.holds, 'height')})"
        colours = (None, None) if colour is None else [panel.view for panel in self._pair(colour)]
        sides = (self.role, relief.source, ()), ("output", self._first[number], self.wrap)
        for (role, texture, wrap), its_colours in zip(sides, colours, strict=True):
            panels.append(
                Panel(f"{name}\n{role}, lit", lit_view(relief, texture, its_colours, wrap))
            )
        return panels

    def _close_ups(self, pair: list[Panel], largest: Shape) -> list[Panel]:
        """Look where faults are likeliest: where tiles meet, or else at the rim of a hole."""
        shape = np.array(pair[1].view.shape)
        centre = shape // 2
        if self.kept is not None and not self.kept.all():
            rows = np.flatnonzero(~self.kept.all(axis=1))
            row = rows[len(rows) // 2]
            centre = np.array([row, self.kept[row].argmin()]) * shape // self.kept.shape
        panels = []
        for panel, wrap in zip(pair, [(), self.wrap], strict=True):
            own, seams = np.array(panel.view.shape), tuple(wrap) or (False, False)
            sides = np.minimum(np.minimum(own, shape), largest)
            corner = (centre * own // shape - sides // 2).clip(0, own - sides)
            view = panel.view.window(tuple(np.where(seams, -(sides // 2), corner)), tuple(sides))
            size = f", {size_text(panel.view.shape)}"
            place = "seam close-up" if any(seams) else "close-up"
            panels.append(Panel(f"{panel.title.removesuffix(size)}, {place}", view, seams=seams))
        return panels


def _is_hard_to_see(block: Block) -> bool:
    scale = block.fit(round(PAGE_WIDTH * DOTS_PER_INCH))[0]
    return scale < _LEAST_SCALE or max(block.panels[-1].dots(scale)) < _LEAST_DOTS
