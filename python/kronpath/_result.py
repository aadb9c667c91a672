"""The answer of a query or a grammar."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

from . import _display, _export, _native
from ._errors import Error, InvalidInput, OutOfMemory

if TYPE_CHECKING:
    import pandas
    import polars
    import scipy.sparse

# This many rows are made at a time, and Ctrl-C is noticed between them.
PORTION = 1 << 16

# A copy of fewer rows is not worth a look at the limit on memory.
FEW_ROWS = 1 << 10


class Result:
    """An immutable table, which can be read any number of times and from any thread.

    It keeps ids until it is read, so its `len` is at hand even if its rows could never be listed.
    """

    __slots__ = ("_columns", "_explain", "_labelled", "_length", "_names", "_pickled")

    def __init__(
        self, names: list[str], columns: list[_native.Column], length: int, explain: Callable[[], str | None] | None
    ) -> None:
        self._names, self._columns, self._length, self._explain = names, columns, length, explain
        # The names of the columns that `with_labels` has added.
        self._labelled: list[str] = []
        # Once it is unpickled, this stands in for the data: the label of each column, and `numbered_nodes`.
        self._pickled: tuple[dict[str, _native.Column], int | None] | None = None

    @property
    def columns(self) -> list[str]:
        """The names of the columns."""
        return list(self._names)

    def __len__(self) -> int:
        return self._length

    def __bool__(self) -> bool:
        """Whether there is a row. That is the answer of `ASK`."""
        return self._length > 0

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        values = [column.values() for column in self._columns]
        for start in range(0, self._length, PORTION):
            stop = min(start + PORTION, self._length)
            cells = [column.cells(own, start, stop) for column, own in zip(self._columns, values, strict=True)]
            yield from zip(*cells, strict=True) if cells else [()] * (stop - start)

    def __getitem__(self, name: str) -> list[Any]:
        """A column as a list."""
        if name not in self._names:
            raise KeyError(f"there is no column {name!r} among {self._names}")
        column = self._columns[self._names.index(name)]
        self._check_room(8)
        values, cells = column.values(), []
        for start in range(0, self._length, PORTION):
            cells += column.cells(values, start, start + PORTION)
        return cells

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """The rows for PyArrow, DuckDB and any other reader of Arrow. Each call starts from the first."""
        self._check_room_for_copy()
        return _native.arrow_stream(self._names, self._columns, 0, self._length)

    def to_pandas(self) -> pandas.DataFrame:
        self._check_room_for_copy()
        return _export.to_pandas(self._names, self._columns, self._length)

    def to_polars(self) -> polars.DataFrame:
        self._check_room_for_copy()
        return _export.to_polars(self._names, self._columns, self._length)

    def to_scipy(self) -> tuple[scipy.sparse.csr_array, list[Any]]:
        """The first two columns as a square Boolean matrix, and the node of each of its indices.

        If all nodes of the data are whole numbers with few gaps, each is its own index. Otherwise the matrix has only
        the nodes of the result.
        """
        ends = [it for name, it in zip(self._names, self._columns, strict=True) if name not in self._labelled][:2]
        if len(ends) < 2:
            raise InvalidInput(f"a matrix needs two columns, and the result has {self._names}")
        self._check_room(5)
        return _export.to_scipy(ends, self._numbered_nodes())

    def with_labels(self) -> Result:
        """The same rows with a column `NAME_label` after each that has nodes. For paths it lists the edges' labels."""
        names, columns, labels = [], [], self._labels()
        for name, column in zip(self._names, self._columns, strict=True):
            names += [name, f"{name}_label"] if name in labels else [name]
            columns += [column, labels[name]] if name in labels else [column]
        result = Result(names, columns, self._length, self._explain)
        result._labelled = [*self._labelled, *(f"{name}_label" for name in labels)]
        result._pickled = self._pickled and ({}, self._pickled[1])
        return result

    def explain(self) -> dict[str, Any]:
        """Ask again, and return the plan, the machines and the times of that run."""
        if self._explain is None:
            raise Error("this result has been pickled, and has no database to ask again")
        explanation: dict[str, Any] = json.loads(self._explain() or "{}")
        return explanation

    def __repr__(self) -> str:
        return _display.as_text(self._names, self._head(), self._length) if self._names else f"Result({bool(self)})"

    def _repr_html_(self) -> str | None:
        return _display.as_html(self._names, self._head(), self._length) if self._names else None

    def __reduce__(self) -> tuple[Any, ...]:
        self._check_room(8 * len(self._columns))
        columns = [(it.kind(), it.values(), self._code_bytes(it)) for it in self._columns]
        labels = {name: (it.kind(), it.values()) for name, it in self._labels().items()}
        return restored, (self._names, columns, self._length, labels, self._labelled, self._numbered_nodes())

    def _code_bytes(self, column: _native.Column) -> bytes:
        return b"".join(column.code_bytes(start, start + PORTION) for start in range(0, self._length, PORTION))

    def _head(self) -> list[tuple[Any, ...]]:
        heads = [column.head(_display.ROWS) for column in self._columns]
        return list(zip(*(head.cells(head.values(), 0, _display.ROWS) for head in heads), strict=True))

    def _labels(self) -> dict[str, _native.Column]:
        if self._pickled:
            return self._pickled[0]
        named = zip(self._names, self._columns, strict=True)
        plain = [(name, it) for name, it in named if name not in self._labelled and f"{name}_label" not in self._names]
        return {name: column.labels() for name, column in plain if column.has_nodes()}

    def _numbered_nodes(self) -> int | None:
        if self._pickled:
            return self._pickled[1]
        return self._columns[0].numbered_nodes() if len(self._columns) > 1 else None

    def _check_room_for_copy(self) -> None:
        self._check_room(8 * len(self._columns))
        if self._length > FEW_ROWS:
            self._check_room(4 + sum(column.copied_bytes() for column in self._columns) / self._length)

    def _check_room(self, row_bytes: float) -> None:
        try:
            if self._length > FEW_ROWS:
                _native.check_memory(row_bytes * self._length)
        except OutOfMemory as cause:
            size = f"{self._length:,} rows would take {row_bytes * self._length / 1e6:,.0f} MB"
            raise OutOfMemory(f"{size}: {cause}; ask for fewer, iterate, or use kronpath.dask") from None


def restored(
    names: list[str],
    columns: list[tuple[str, list[Any], bytes]],
    length: int,
    labels: dict[str, tuple[str, list[Any]]],
    labelled: list[str],
    numbered_nodes: int | None,
) -> Result:
    """The inverse of `Result.__reduce__`. A column of labels has the codes of its nodes."""
    result = Result(names, [_native.Column(*column) for column in columns], length, None)
    own = {name: _native.Column(*label, columns[names.index(name)][2]) for name, label in labels.items()}
    result._labelled, result._pickled = labelled, (own, numbered_nodes)
    return result
