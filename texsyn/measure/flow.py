"""What `--conductivity` adds to a report: how well an image conducts, and whether it is joined."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from texsyn.data.categories import label_pixels
from texsyn.data.codes import Code, code_names, code_order, coded_numbers, is_code, match_codes
from texsyn.data.errors import OptionError, TexsynError, check_number
from texsyn.data.texture import Texture
from texsyn.data.variables import first_variable
from texsyn.measure.foreground import Rule
from texsyn.measure.shares import reported_categories

Conductivity = Mapping[Code, float] | str | None
CONDUCTIVITIES = ("k_x", "k_y", "k_z")
_SPANS = ("spans_x", "spans_y", "spans_z")
FLOW_PROPERTIES = (*CONDUCTIVITIES, *_SPANS)


class ConductivityTable:
    """The conductivity of each code. It may list codes that an image lacks, as realisations do."""

    def __init__(self, given: Mapping[Code, float] | str) -> None:
        pairs = coded_numbers(given)
        if not pairs or not all(is_code(code) for code, _ in pairs):
            raise OptionError(
                f"conductivity is {given!r}; give CODE=K for each category, as in 0=1e-7,1=2e-4. "
                "A code is a number, a grey or #rrggbb."
            )
        self._codes = [code for code, _ in pairs]
        keys = [code_order(str(code).lower()) for code in self._codes]
        for position, (code, value) in enumerate(pairs):
            check_number(f"the conductivity of code {code}", value, 0)
            if keys[position] in keys[:position]:
                raise OptionError(
                    f"--conductivity names the code {code} twice; give each code once."
                )
        self._values = [float(value) for _, value in pairs]

    def __str__(self) -> str:
        pairs = zip(self._codes, self._values, strict=True)
        return ",".join(f"{code}={value:.10g}" for code, value in pairs)

    def of_categories(self, texture: Texture, kind: str) -> tuple[NDArray, NDArray]:
        """The categories of `texture`, and the conductivity of each."""
        categories = reported_categories(texture, kind)
        if categories is None:
            raise TexsynError(
                f"{texture.name}: is continuous, so it has no codes for --conductivity; "
                "leave that out, or give --kind categorical."
            )
        numbers = match_codes(self._codes, categories, texture, "--conductivity")
        by_number = dict(zip(numbers, self._values, strict=True))
        lacking = [name for n, name in enumerate(code_names(categories)) if n not in by_number]
        if lacking:
            raise TexsynError(
                f"{texture.name}: --conductivity gives no K for its code {', '.join(lacking)}; "
                f"add {lacking[0]}=K, with a K of 0 for a solid."
            )
        return categories, np.array([by_number[n] for n in range(len(categories))])

    def measure(self, texture: Texture, rule: Rule, kind: str) -> dict[str, float | None]:
        """`k_x`, `spans_x` and so on."""
        from texsyn.measure import darcy  # late, since it imports SciPy and pyamg

        categories, values = self.of_categories(texture, kind)
        cells, known = np.zeros(texture.shape), texture.known  # a cell without data stays solid
        cells[known] = values[label_pixels(first_variable(texture).pixels, categories)[known]]
        # x is the first entry of a spacing, but the last axis of an array.
        axes = range(cells.ndim)[::-1]
        sides = np.ones(cells.ndim)
        for axis, side in zip(axes, texture.storage.spacing or (), strict=False):
            sides[axis] = side
        properties: dict[str, float | None] = {}
        for key, axis in zip(CONDUCTIVITIES, axes, strict=False):
            properties[key] = darcy.effective_conductivity(cells, axis, sides)
            if properties[key] is None:
                raise TexsynError(
                    f"{texture.name}: the flow for {key} did not converge; bring the values of "
                    "--conductivity closer together, or give 0 for the tightest."
                )
        black = rule.black(texture)
        area = int(np.count_nonzero(black))
        for key, axis in zip(_SPANS, axes, strict=False):
            spanning = int(np.count_nonzero(darcy.spanning_cells(black, axis)))
            properties[key] = spanning / area if area else None
        return properties
