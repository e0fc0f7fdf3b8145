"""Write NetCDF by the CF conventions, in the widely read classic format with 64-bit offsets."""

import io
import json
import re
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray
from scipy.io import netcdf_file

from texsyn.data.errors import TexsynError
from texsyn.data.texture import Texture
from texsyn.files.grids.no_data import declared_mark, fill_gaps
from texsyn.files.grids.placement import in_space, to_lattice
from texsyn.files.grids.variables import variable_names

_LARGEST_VARIABLE = 2**31 - 4  # bytes that SciPy can declare
_AXES = {
    "x": {"standard_name": "projection_x_coordinate"},
    "y": {"standard_name": "projection_y_coordinate"},
    "z": {},
}


def write(file: BinaryIO, texture: Texture, suffix: str, threads: int) -> None:
    storage = texture.storage
    texture = replace(texture, values=_classic_type(texture.values))
    if texture.values.nbytes // texture.channels > _LARGEST_VARIABLE:
        raise TexsynError(f"{suffix} is written with under 2 GiB a variable; write .tif or .npy.")
    size, origin, spacing = in_space(texture)
    mark = declared_mark(texture)
    # y falls, so that a program that ignores the coordinates sees the top row first.
    cells = to_lattice(texture, fill_gaps(texture, mark), size)[:, ::-1]
    coordinates = json.loads(storage.coordinates or "{}")
    taken: set[str] = set()
    buffer = io.BytesIO()  # SciPy seeks back, which a pipe cannot
    with netcdf_file(buffer, "w", version=2) as dataset:
        dataset.Conventions = "CF-1.8"

        def add(name: str, dimensions: list[str], values: NDArray, facts: dict[str, Any]) -> None:
            variable = dataset.createVariable(name, values.dtype, dimensions)
            variable.data[...] = values
            for key, value in facts.items():
                encoded = value.encode(errors="replace") if isinstance(value, str) else value
                variable._attributes[_legal_name(key, set())] = encoded

        dimensions: list[str] = []
        for axis in (2, 1, 0) if size[2] > 1 or (origin[2], spacing[2]) != (0, 1) else (1, 0):
            letter = "xyz"[axis]
            name, facts = coordinates.get(letter, (letter, _AXES[letter]))
            dimensions.append(_legal_name(name, taken))
            dataset.createDimension(dimensions[-1], size[axis])
            centres = origin[axis] + (np.arange(size[axis]) + 0.5) * spacing[axis]
            facts = _attributes(facts) | {"axis": letter.upper()}
            if size[axis] == 1:
                facts["spacing"] = np.array([spacing[axis]])
            add(dimensions[-1], dimensions[-1:], centres[::-1] if axis == 1 else centres, facts)
        shared: dict[str, Any] = {}
        if mark is not None:
            shared["_FillValue"] = np.array([mark], cells.dtype)
        if "projection" in coordinates:
            shared["grid_mapping"] = _legal_name(coordinates["projection"][0], taken)
            # The projection gets one cell, since SciPy writes a variable of no dimensions wrongly.
            dataset.createDimension(single := _legal_name("one", taken), 1)
            facts = _attributes(coordinates["projection"][1])
            add(shared["grid_mapping"], [single], np.zeros(1, np.int32), facts)
        lists = {
            "units": storage.units,
            "scale_factor": storage.scales,
            "add_offset": storage.offsets,
        }
        for channel, name in enumerate(variable_names(texture)):
            facts = {k: v[channel] for k, v in lists.items() if len(v) == texture.channels}
            values = cells[..., channel] if len(dimensions) == 3 else cells[0, ..., channel]
            add(_legal_name(name, taken), dimensions, values, shared | _attributes(facts))
        dataset.flush()
        file.write(buffer.getvalue())
        buffer.close()  # SciPy writes the whole file again on exit if the buffer is open


def _classic_type(values: NDArray) -> NDArray:
    """The values in a type of the classic format, which has no unsigned or 64-bit integers."""
    if values.dtype.kind == "f":
        return values.astype(np.float32 if values.itemsize <= 4 else np.float64, copy=False)
    # Bytes are avoided, since programs disagree on them. So are the two least numbers of a type,
    # since readers take one of them for no data.
    for dtype in np.int16, np.int32:
        limits = np.iinfo(dtype)
        if limits.min + 1 < int(values.min()) and int(values.max()) <= limits.max:
            return values.astype(dtype, copy=False)
    return values.astype(np.float64)


def _attributes(facts: dict[str, Any]) -> dict[str, Any]:
    filled = {key: value for key, value in facts.items() if value not in ("", [])}
    return {k: v if isinstance(v, str) else np.array(v, float, ndmin=1) for k, v in filled.items()}


def _legal_name(name: str, taken: set[str]) -> str:
    """A name that CF allows, and that is not yet `taken`."""
    name = re.sub(r"[^A-Za-z0-9_]", "_", name.rpartition("/")[2])[:200]
    name = name if re.match("[A-Za-z_]", name) else f"v{name}"
    while name in taken:
        name += "_"
    taken.add(name)
    return name
