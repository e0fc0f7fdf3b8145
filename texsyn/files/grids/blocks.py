"""The limit on the tiles and chunks that a file is cut into. A decoder holds a whole one."""

import math

from texsyn.data.errors import TexsynError
from texsyn.data.limits import MAX_SIDE, Shape, size_text

# The bytes by which a block may outgrow its whole picture. Programs keep their usual tile for a
# small picture, and this admits GDAL's 512x512 with 512 bands of floats.
_MOST_OVERHANG = 512 << 20


def check_block(name: str, block: Shape, picture: Shape, cell_bytes: int) -> None:
    if (math.prod(block) - math.prod(picture)) * cell_bytes > _MOST_OVERHANG:
        raise _oversized(name, block, picture)


def check_tile(name: str, tile: Shape, picture: Shape, cell_bytes: int) -> None:
    """Check a block of a picture format, which is also held to a picture's longest side."""
    if max(tile) > MAX_SIDE:
        raise _oversized(name, tile, picture)
    check_block(name, tile, picture, cell_bytes)


def _oversized(name: str, block: Shape, picture: Shape) -> TexsynError:
    return TexsynError(
        f"{name}: is {size_text(picture)} but has blocks of {size_text(block)}, so it is probably "
        "damaged; copy it again, or save it with smaller tiles or chunks."
    )
