"""Write NetCDF by the CF conventions, in the widely read classic format with 64-bit offsets."""

import io
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.io import netcdf_file

from texsyn.data.errors import TexsynError
from texsyn.data.texture import Texture
from texsyn.files.grids.names import distinct_names, free_name, shortened
from texsyn.files.grids.netcdf_coordinates import Coordinate, decode_coordinates
from texsyn.files.grids.no_data import declared_mark, fill_gaps
from texsyn.files.grids.placement import grid_style, in_space, to_lattice

_LARGEST_VARIABLE = 2**31 - 4  # bytes that SciPy can declare
_PLAIN_AXES = {
    "x": Coordinate("x", {"standard_name": "projection_x_coordinate"}),
    "y": Coordinate("y", {"standard_name": "projection_y_coordinate"}),
    "z": Coordinate("z", {"positive": "up"}),
}


class _Written(NamedTuple):
    name: str
    dimensions: list[str]
    values: NDArray
    attributes: dict[str, Any]


def write(file: BinaryIO, texture: Texture, suffix: str, threads: int) -> Sequence[str]:
    storage = texture.storage
    texture = replace(texture, values=_classic_type(texture.values))
    if texture.values.nbytes // texture.channels > _LARGEST_VARIABLE:
        raise TexsynError(f"{suffix} is written with under 2 GiB a variable; write .tif or .npy.")
    mark = declared_mark(texture)
    cells = to_lattice(texture, fill_gaps(texture, mark), in_space(texture).size)
    names = distinct_names(texture, _legal_name)
    taken = set(names)  # a coordinate is known by its attributes, so it yields its name
    coordinates = decode_coordinates(storage.coordinates)
    axes: list[_Written] = []
    for index, axis in _axes(texture, coordinates):
        name, labels = _cf_name(axis.name, taken), axis.labels
        # Rows and depths start at the top, for programs that ignore the coordinates.
        if index == 1 or axis.sign < 0:
            cells, labels = np.flip(cells, index), labels[::-1]
        axes.append(_Written(name, [name], labels, axis.attributes))
    describing, shared = _scalars(coordinates, axes, taken)
    if mark is not None:
        shared["_FillValue"] = np.array([mark], cells.dtype)
    lists = {"units": storage.units, "scale_factor": storage.scales, "add_offset": storage.offsets}
    grids = []
    for channel, name in enumerate(names):
        facts = {k: v[channel] for k, v in lists.items() if len(v) == texture.channels}
        values = cells[..., channel].reshape([len(axis.values) for axis in axes])
        grids.append(_Written(name, [axis.name for axis in axes], values, shared | facts))
    _write_dataset(file, axes, describing + grids)
    return names


def _axes(texture: Texture, kept: dict[str, Coordinate]) -> Iterator[tuple[int, Coordinate]]:
    """Each axis to write: its index in (z, y, x), and its coordinate with the output's labels."""
    style = grid_style(texture.storage)
    if texture.is_volume and style.across != 2:
        kept = {}  # a solid takes a vertical section for its xy plane, so the labels do not apply
    across = "z" if texture.is_volume else "xyz"[style.across]
    for index, letter in enumerate("zyx"):
        count, corner, step = (numbers[2 - index] for numbers in in_space(texture))
        # A flat grid gets no third axis that says nothing, unless its sample had one.
        is_idle = letter == across and letter not in kept and (count, corner, step) == (1, 0, 1)
        if is_idle and (letter == "z" or kept):
            continue
        centres = corner + (np.arange(count) + 0.5) * step
        axis = kept.get(letter, _PLAIN_AXES[letter])
        labels = axis.labels_at(centres, step)
        if labels is None:
            axis, labels = _PLAIN_AXES[letter], centres
        attributes = {"axis": letter.upper()} | axis.attributes
        if count == 1:
            attributes["spacing"] = step
        yield index, axis._replace(attributes=attributes, labels=labels)


def _scalars(
    kept: dict[str, Coordinate], axes: list[_Written], taken: set[str]
) -> tuple[list[_Written], dict[str, Any]]:
    """The projection and any single time or level, and the attributes by which grids name them."""
    scalars, pointers = [], {}
    directions = {axis.attributes["axis"] for axis in axes}
    for key, single in kept.items():
        is_single = key.startswith("single ") and len(single.labels) == 1
        if is_single and single.attributes.get("axis") not in directions:
            name = _cf_name(single.name, taken)
            scalars.append(_Written(name, [], single.labels[0], single.attributes))
    if scalars:
        pointers["coordinates"] = " ".join(scalar.name for scalar in scalars)
    if projection := kept.get("projection"):
        name = pointers["grid_mapping"] = _cf_name(projection.name, taken)
        scalars.append(_Written(name, [], np.zeros((), np.int32), projection.attributes))
    return scalars, pointers


def _write_dataset(file: BinaryIO, axes: list[_Written], others: list[_Written]) -> None:
    buffer = io.BytesIO()  # SciPy seeks back, which a pipe cannot
    with netcdf_file(buffer, "w", version=2) as dataset:
        dataset.Conventions = "CF-1.8"
        for axis in axes:
            dataset.createDimension(_as_latin1(axis.name), len(axis.values))
        for name, dimensions, values, attributes in axes + others:
            along = list(map(_as_latin1, dimensions))
            variable = dataset.createVariable(_as_latin1(name), values.dtype, along)
            variable.data[...] = values
            for key, value in attributes.items():
                if len(encoded := _attribute(value)):
                    variable._attributes[_as_latin1(_legal_name(key))] = encoded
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


def _attribute(value: Any) -> bytes | NDArray:
    if isinstance(value, str):
        return value.encode(errors="replace")
    return value if isinstance(value, np.ndarray) else np.array(value, float, ndmin=1)


def _legal_name(name: str) -> str:
    """A name that NetCDF allows: in composed Unicode, with no slash, and no mark at its start."""
    name = re.sub(r"[/\x00-\x1f\x7f]", "_", unicodedata.normalize("NFC", name))
    return shortened(name if re.match(r"\w|[^\x00-\x7f]", name) else f"v{name}")


def _cf_name(name: str, taken: set[str]) -> str:
    """A new name for a coordinate. It has no spaces, since attributes list such names."""
    return free_name(_legal_name("_".join(name.rpartition("/")[2].split())), taken)


def _as_latin1(name: str) -> str:
    """SciPy writes names in Latin-1, so it is given the bytes of NetCDF's UTF-8 as such letters."""
    return name.encode().decode("latin-1")
