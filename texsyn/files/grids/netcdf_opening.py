"""Open NetCDF and list its variables. SciPy opens the classic kind, and h5py the HDF5 kind.

HDF5 gives no way to bound a compressed chunk, which may unpack to a thousand times its length.
"""

import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from texsyn.data.errors import TexsynError
from texsyn.files.grids.blocks import check_block


class NetcdfVariable(NamedTuple):
    dimensions: tuple[str, ...]
    shape: tuple[int, ...]
    dtype: np.dtype
    attributes: dict[str, Any]
    """Each attribute is a string, or a list of numbers."""
    load: Callable[[], NDArray]
    """Reads the values, which opening the file does not."""

    def text(self, key: str) -> str:
        value = self.attributes.get(key)
        return value.strip() if isinstance(value, str) else ""

    def numbers(self, key: str) -> list[Any]:
        value = self.attributes.get(key)
        return value if isinstance(value, list) else []


Variables = dict[str, NetcdfVariable]


def open_variables(file: BinaryIO, name: str) -> AbstractContextManager[Variables]:
    """The file's variables, in the order in which they were defined."""
    is_classic = file.read(3) == b"CDF"
    file.seek(0)
    return _open_classic(file) if is_classic else _open_hdf5(file, name)


def _plain_attributes(attributes: Any) -> dict[str, Any]:
    plain: dict[str, Any] = {}
    for key in attributes:
        if key in ("DIMENSION_LIST", "REFERENCE_LIST", "CLASS") or key.startswith("_Netcdf4"):
            continue
        value = attributes[key]
        if isinstance(value, np.ndarray) and value.dtype.kind in "OS" and value.size == 1:
            value = value.item()  # NetCDF-4 keeps text beyond ASCII as a list of strings
        if isinstance(value, str | bytes):
            plain[key] = value if isinstance(value, str) else value.decode(errors="replace")
        elif isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "iuf":
            plain[key] = np.ravel(value).tolist()
    return plain


class _GuardedFile:
    """A file that SciPy cannot close, and that refuses a read past its end before allocating."""

    closed = False

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._length = file, file.seek(0, io.SEEK_END)
        self.seek, self.tell, self.fileno = file.seek, file.tell, file.fileno
        file.seek(0)

    def read(self, count: int) -> bytes:
        if not 0 <= count <= self._length - self.tell():
            raise ValueError("it is cut short")
        return self._file.read(count)

    def close(self) -> None:
        self.closed = True


@contextmanager
def _open_classic(file: BinaryIO) -> Iterator[Variables]:
    from scipy.io import netcdf_file

    class Dataset(netcdf_file):
        def __del__(self) -> None:
            """Do nothing. SciPy's destructor fails on a file that it could not read to the end."""

    def as_utf8(name: str) -> str:
        return name.encode("latin-1").decode(errors="replace")

    try:
        is_mappable = file.fileno() >= 0
    except OSError:  # a pipe, whose bytes are in memory already
        is_mappable = False
    dataset = Dataset(_GuardedFile(file), mmap=is_mappable)
    try:
        yield {
            as_utf8(key): NetcdfVariable(
                tuple(map(as_utf8, variable.dimensions)),
                variable.data.shape,
                variable.data.dtype,
                _plain_attributes(variable._attributes),
                partial(np.array, variable.data),
            )
            for key, variable in dataset.variables.items()
        }
    finally:
        # SciPy warns that the memory map lives on until the variables are dropped, which is soon.
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            dataset.close()


@contextmanager
def _open_hdf5(file: BinaryIO, name: str) -> Iterator[Variables]:
    try:
        import h5py
    except ImportError:
        raise TexsynError(
            f"{name}: is NetCDF-4 or HDF5, which needs the extra texsyn[netcdf]; add it with: "
            "pip install h5py"
        ) from None

    def load(dataset: Any) -> NDArray:
        if dataset.is_virtual or dataset.external:
            raise TexsynError(
                f"{name}: keeps its values in other files, which are never opened; copy them "
                "into one, as with nccopy or h5repack."
            )
        check_block(name, dataset.chunks or dataset.shape, dataset.shape, dataset.dtype.itemsize)
        pipeline = dataset.id.get_create_plist()
        filters = (pipeline.get_filter(index)[0] for index in range(pipeline.get_nfilters()))
        if not all(map(h5py.h5z.filter_avail, filters)):
            raise TexsynError(
                f"{name}: has a compression that needs a plugin of HDF5; convert it with "
                "nccopy -F none -d 1."
            )
        return np.asarray(dataset[...])

    variables = {}

    def add(path: str, node: Any) -> None:
        if not isinstance(node, h5py.Dataset) or node.shape is None:
            return
        attributes = _plain_attributes(node.attrs)
        if "not a netCDF variable" in str(attributes.pop("NAME", "")):
            return  # a dimension without coordinates
        axes = [
            (axis[0].name or "")[1:] if len(axis) else f"axis{index}of{node.ndim}"
            for index, axis in enumerate(node.dims)
        ]
        dimensions = (path,) if node.ndim == 1 and node.is_scale else tuple(axes)
        variables[path] = NetcdfVariable(
            dimensions, node.shape, node.dtype, attributes, partial(load, node)
        )

    with h5py.File(file, "r") as root:
        if "VTKHDF" in list(root):  # VTKHDF's y runs upward, unlike a plain array's
            raise TexsynError(f"{name}: is VTKHDF, which texsyn does not read; save it as .vti.")
        root.visititems(add)  # visititems follows no soft or external link
        # It goes by the alphabet, whereas a group lists its members as they were defined.
        groups = dict.fromkeys(path.rpartition("/")[0] for path in variables)
        paths = (f"{group}/{key}".lstrip("/") for group in groups for key in root[group or "/"])
        yield {path: variables[path] for path in paths if path in variables}
