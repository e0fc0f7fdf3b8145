"""The largest jobs that texsyn accepts. docs/limits.md gives the reasons."""

from texsyn.errors import OptionError

MAX_PIXELS = 16384 * 16384
MAX_SIDE = 65535
MAX_CHANNELS = 16
MAX_CATEGORIES = 256
MAX_RADIUS = 16
MAX_LEVELS = 12
MAX_COUNT = 1_000_000
MAX_FIRST = 2**62
MAX_SEED = 2**64 - 1
MAX_THREADS = 1024


def size_text(shape: tuple[int, ...]) -> str:
    """An array's shape as users write sizes: width x height."""
    return f"{shape[1]}x{shape[0]}"


def check_shape(shape: tuple[int, int]) -> tuple[int, int]:
    """The (rows, columns) of an output, as plain integers within the limits."""
    try:
        rows, columns = (side.__index__() for side in shape)
    except (TypeError, ValueError, AttributeError):
        raise OptionError(f"shape is {shape!r}; give two whole numbers, (rows, columns).") from None
    if min(rows, columns) < 1:
        raise OptionError(f"the size is {size_text(shape)}; each side must be at least 1 pixel.")
    if max(rows, columns) > MAX_SIDE or rows * columns > MAX_PIXELS:
        raise OptionError(
            f"the size is {size_text(shape)}, past the limit of {MAX_PIXELS:,} pixels and "
            f"{MAX_SIDE:,} a side; make a smaller image."
        )
    return rows, columns
