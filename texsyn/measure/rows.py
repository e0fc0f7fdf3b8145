"""The rows of a report. A long ensemble's rows are kept on disk, so that memory stays level."""

import json
import math
import tempfile
import weakref
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from texsyn.data.errors import TexsynError, reason
from texsyn.measure.properties import Properties
from texsyn.measure.render import plain_values
from texsyn.measure.shares import SHARE_PREFIX, ShareColumns, Shares, share_properties

# This holds some thousands of rows, so that a usual report never touches the disk.
_BYTES_IN_MEMORY = 1 << 20


class Rows:
    """Iterating gives each row as the report shows it, as often as needed."""

    def __init__(self) -> None:
        self._lines = tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, self._lines.close)
        self.counts: Counter[str] = Counter()
        """The number of rows in each role."""
        self._firsts: dict[str, tuple[Properties, Shares | None]] = {}
        self.share_columns = ShareColumns()
        """A later image may bring a new code, so shares become columns only as they are read."""
        # Exact quantiles need every value, at eight bytes each.
        self._columns: dict[str, dict[str, array[float]]] = defaultdict(dict)

    def add(
        self,
        file: str | None,
        role: str,
        properties: Properties,
        rule: str,
        shares: Shares | None = None,
    ) -> None:
        properties = plain_values(properties)
        line = json.dumps([file, role, properties, rule, shares])
        try:
            self._lines.write(f"{line}\n".encode())
        except OSError as error:
            raise TexsynError(
                f"the report cannot be kept in a temporary file ({reason(error)}); "
                "set TMPDIR to a folder with some space."
            ) from error
        self.counts[role] += 1
        self.share_columns.add(shares)
        first_properties, _ = self._firsts.setdefault(role, (properties, shares))
        for key in first_properties:
            value = properties.get(key)
            column = self._columns[role].setdefault(key, array("d"))
            column.append(math.nan if value is None else value)

    def share_keys(self) -> list[str]:
        return [SHARE_PREFIX + code for code in self.share_columns.codes()]

    def first(self, role: str) -> Properties | None:
        """The properties of the first row in a role, if there is one."""
        if role not in self._firsts:
            return None
        properties, shares = self._firsts[role]
        return properties | share_properties(shares, self.share_columns.codes())

    def columns(self, role: str) -> dict[str, NDArray]:
        """Each property's values, with NaN for undefined."""
        columns = {key: np.array(column) for key, column in self._columns[role].items()}
        if columns and (keys := self.share_keys()):
            shares = ([row[key] for key in keys] for row in self if row["role"] == role)
            table = np.fromiter(shares, (np.float64, len(keys)))
            columns.update(zip(keys, table.T, strict=True))
        return columns

    def __len__(self) -> int:
        return self.counts.total()

    def __iter__(self) -> Iterator[dict[str, Any]]:
        self._lines.seek(0)
        codes = self.share_columns.codes()
        for file, role, properties, rule, shares in map(json.loads, self._lines):
            properties |= share_properties(shares, codes)
            yield {"file": file, "role": role, **properties, "rule": rule}
