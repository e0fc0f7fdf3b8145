"""The .npz file that stores the fields of a `SourceMap`. docs/materials.md describes it."""

import math
import zipfile
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from texsyn.data.errors import TexsynError, reason
from texsyn.data.limits import MAX_PIXELS, MAX_SCALE, MAX_SIDE
from texsyn.data.source_map import FORMAT_VERSION, kept_source
from texsyn.files.streams import first_bytes, open_input
from texsyn.files.whole import whole_file

# The type of each array that has an entry for every cell. Version 1 has no optional ones.
_REQUIRED = {"source": np.uint16, "row": np.uint16, "column": np.uint16, "turn": np.uint8}
_OPTIONAL = {
    "plane": np.uint16,
    "kept": np.bool_,
    "inactive": np.bool_,
    "angle": np.float32,
    "scale": np.float32,
    "offset": np.float16,
}
_PER_AXIS = {"wrap": np.bool_, "origin": np.float64, "spacing": np.float64, "stretch": np.float64}
_KIND_NAMES = {"u": "whole numbers", "b": "true or false", "f": "floats"}
_TURNS = 8
# The longest array that is not of cells: three sides for each image that 16 bits can name.
_MOST_ENTRIES = 3 * 2**16


def write_fields(path: str, fields: Mapping[str, Any]) -> None:
    types = {"shapes": np.int64, "checksums": np.uint32, **_REQUIRED, **_OPTIONAL, **_PER_AXIS}
    arrays: dict[str, Any] = {
        key: np.asarray(fields[key], types[key]) for key in types if _is_set(fields[key])
    }
    if fields["follows_trend"]:
        arrays["follows_trend"] = np.True_
    # A map keeps its version, which says how it is replayed, unless that cannot hold its arrays.
    needed = 2 if arrays.keys() & (_OPTIONAL | _PER_AXIS) else 1
    version = max(fields["version"], 3 if arrays.keys() & {"stretch", "follows_trend"} else needed)
    with whole_file(path) as file:
        np.savez_compressed(file, version=np.int64(version), **arrays)


def read_fields(name: str) -> dict[str, Any]:
    with open_input(name) as file:
        first_bytes(file, name, 1)
        try:
            with zipfile.ZipFile(file) as archive:
                return _read_archive(archive, name)
        except (TexsynError, MemoryError):
            raise
        except Exception as error:  # zipfile and NumPy raise a dozen kinds on a damaged file
            raise TexsynError(
                f"{name}: is not a source map, or is damaged ({reason(error)}); "
                "make one with multiscale --save-map."
            ) from error


def _is_set(value: Any) -> bool:
    return value is not None and len(value) > 0


def _read_archive(archive: zipfile.ZipFile, name: str) -> dict[str, Any]:
    version = _read_array(archive, "version", np.uint8, (0,)).item()
    if version > FORMAT_VERSION:
        raise TexsynError(
            f"{name}: is a source map of version {version}, and this texsyn reads up to "
            f"{FORMAT_VERSION}; upgrade texsyn."
        )
    if version < 1:
        raise ValueError(f"its version is {version}")
    present = {file.removesuffix(".npy") for file in archive.namelist()} if version > 1 else set()
    axes = (2,) if version == 1 else (2, 3)
    types = _REQUIRED | {key: dtype for key, dtype in _OPTIONAL.items() if key in present}
    cells: dict[str, NDArray] = {}
    for key, dtype in types.items():
        most = cells["source"].size if cells else MAX_PIXELS
        if key == "offset":
            cells[key] = _read_array(archive, key, dtype, (3, 4), 2 * most)
        else:
            cells[key] = _read_array(archive, key, dtype, axes, most)
    shapes = _read_array(archive, "shapes", np.uint16, (2,))
    checksums = _read_array(archive, "checksums", np.uint32, (1,))
    _check_cells(cells, shapes, checksums)
    fields: dict[str, Any] = {key: cells[key].astype(types[key], copy=False) for key in cells}
    for key in _PER_AXIS.keys() & present:
        entries = _read_array(archive, key, _PER_AXIS[key], (1,))
        is_valid = len(entries) == cells["row"].ndim and np.isfinite(entries).all()
        if not is_valid or (key in ("spacing", "stretch") and entries.min() <= 0):
            raise ValueError(f"its {key} does not fit its axes")
        fields[key] = tuple(entries.tolist())
    if "stretch" in fields and "offset" not in fields:
        raise ValueError("it has a stretch, but no offsets")
    fields["shapes"] = tuple(map(tuple, shapes.tolist()))
    if "follows_trend" in present:
        fields["follows_trend"] = _read_array(archive, "follows_trend", np.bool_, (0,)).item()
        kept = fields.get("kept")
        if kept is None or fields["shapes"][kept_source(fields["source"], kept)] != kept.shape:
            raise ValueError("it follows a trend, but fills no image")
    return fields | {"checksums": tuple(checksums.tolist()), "version": version}


def _read_array(
    archive: zipfile.ZipFile, key: str, like: Any, axes: tuple[int, ...], most: int = _MOST_ENTRIES
) -> NDArray:
    """Read an array of at most `most` numbers of the same kind as `like`, header first."""
    if f"{key}.npy" not in archive.namelist():
        raise ValueError(f"it has no {key}")
    entry = archive.getinfo(f"{key}.npy")
    # NumPy writes only these two, and zipfile unpacks the others without a bound.
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(f"its {key} has a compression that NumPy does not write")
    with archive.open(entry) as member:
        if npy_format.read_magic(member) != (1, 0):
            raise ValueError(f"its {key} has an unknown header")
        shape, _, dtype = npy_format.read_array_header_1_0(member)
        size, kind = math.prod(shape), np.dtype(like).kind
        if dtype.kind.replace("i", "u") != kind or len(shape) not in axes or size < 1:
            raise ValueError(f"its {key} is not {axes[0]}-dimensional {_KIND_NAMES[kind]}")
        if size > most or max(shape, default=1) > MAX_SIDE:
            raise ValueError(
                f"its {key} is past the limit of {most:,} entries and {MAX_SIDE:,} a side"
            )
        if size * dtype.itemsize > entry.file_size:
            raise ValueError(f"its {key} is cut short")
        member.seek(0)
        return npy_format.read_array(member, allow_pickle=False)


def _check_cells(cells: dict[str, NDArray], shapes: NDArray, checksums: NDArray) -> None:
    source = cells["source"]
    indices = [cells[key] for key in ("plane", "row", "column") if key in cells]
    if shapes.shape != (len(checksums), len(indices)) or any(
        array.shape != ((*source.shape, 2) if key == "offset" else source.shape)
        for key, array in cells.items()
    ):
        raise ValueError("its arrays differ in size")
    if shapes.min() < 1 or shapes.max() > MAX_SIDE:
        raise ValueError("its images have impossible sizes")
    lowest = min(array.min() for array in (source, cells["turn"], *indices))
    if lowest < 0 or source.max() >= len(shapes):
        raise ValueError("it points to an image that it does not describe")
    sides = zip(indices, shapes.astype(np.uint16).T, strict=True)
    if cells["turn"].max() >= _TURNS or any((index >= side[source]).any() for index, side in sides):
        raise ValueError("it points outside its images")
    if cells.keys() & {"angle", "scale", "offset"}:
        scale = cells["scale"]
        is_valid = (scale >= 1 / MAX_SCALE) & (scale <= MAX_SCALE) & np.isfinite(cells["angle"])
        if not (is_valid.all() and (np.abs(cells["offset"]) <= 1).all()):
            raise ValueError("its angles, scales or offsets are impossible")
