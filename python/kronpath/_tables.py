"""Other libraries' tables and lists, without an import of any of those libraries."""

from collections.abc import Iterable, Mapping
from typing import Any

from . import _native
from ._errors import InvalidInput


def comes_from(thing: object, package: str) -> bool:
    return any(kind.__module__.partition(".")[0] == package for kind in type(thing).__mro__)


def is_single(thing: object) -> bool:
    """Whether it is one value, and no collection of them. A `Literal` is a tuple, and yet one value."""
    return isinstance(thing, str | bytes) or hasattr(thing, "datatype") or not isinstance(thing, Iterable)


def as_list(values: Any) -> list[Any]:
    """A collection, a series, a table of one column or a single value as a list."""
    if type(values) is list:
        return values
    if table := Table.of(values):
        if len(table.names) != 1:
            raise InvalidInput(f"expected one column, and not a table of {table.names}")
        return table.column(0)
    for method in ["to_pylist", "to_list", "tolist"]:
        if hasattr(values, method):
            values = getattr(values, method)()
            break
    return [values] if is_single(values) else list(values)


class Table:
    """A data frame, an Arrow table, or a dictionary of columns."""

    def __init__(self, source: Any) -> None:
        self._source = source
        self.names: list[str]
        if isinstance(source, _native.ArrowTable):
            self.names = source.names()
        else:
            self.names = [str(name) for name in source]

    @classmethod
    def of(cls, thing: Any) -> "Table | None":
        kind = type(thing).__name__
        if kind == "LazyFrame" and comes_from(thing, "polars"):
            thing = thing.collect()
        if comes_from(thing, "pandas"):
            # Its own export would add the index, and needs PyArrow.
            return cls(thing) if thing.ndim == 2 else None
        if hasattr(thing, "__arrow_c_stream__") and kind not in ("Series", "ChunkedArray"):
            return cls(_native.ArrowTable(thing.__arrow_c_stream__()))
        return None

    def column(self, at: int) -> list[Any]:
        if isinstance(self._source, _native.ArrowTable):
            return self._source.to_list(at)
        if isinstance(self._source, Mapping):
            return as_list(list(self._source.values())[at])
        return as_list(self._source.iloc[:, at])

    def as_arrow(self, columns: list[int]) -> tuple[_native.ArrowTable, list[int]] | None:
        """A table with these columns and their places in it, unless they can only be had as lists."""
        if isinstance(self._source, _native.ArrowTable):
            return self._source, columns
        if isinstance(self._source, Mapping):
            return None
        places = list(range(len(columns)))
        chosen = self._source.iloc[:, columns].set_axis(list(map(str, places)), axis=1).reset_index(drop=True)
        try:
            return _native.ArrowTable(chosen.__arrow_c_stream__()), places
        except (AttributeError, ImportError, OverflowError, TypeError, ValueError):
            # pandas is old, PyArrow is missing, or a column mixes strings and numbers.
            return None
