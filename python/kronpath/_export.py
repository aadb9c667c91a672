"""The columns of a result as those of pandas and Polars, and as a matrix of SciPy's."""

import importlib
from dataclasses import dataclass
from typing import Any

from . import _native
from ._errors import InvalidInput

# Another library gets this many rows at a time, since Ctrl-C has to wait while it works.
PORTION = 1 << 18


@dataclass
class Rows:
    """Some rows of a result, for a reader of Arrow."""

    names: list[str]
    columns: list[_native.Column]
    start: int
    stop: int

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return _native.arrow_stream(self.names, self.columns, self.start, self.stop)


def portions(length: int) -> list[tuple[int, int]]:
    """There is one even for no rows, which gives the columns their types."""
    return [(start, min(start + PORTION, length)) for start in range(0, max(length, 1), PORTION)]


def package(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as cause:
        needed = name.partition(".")[0]
        raise ModuleNotFoundError(f"this needs {needed}: pip install {needed}", name=cause.name) from cause


def to_pandas(names: list[str], columns: list[_native.Column], length: int) -> Any:
    pandas = package("pandas")
    arrays = {name: pandas_array(column, length) for name, column in zip(names, columns, strict=True)}
    return pandas.DataFrame(arrays, index=pandas.RangeIndex(length), copy=False)


def pandas_array(column: _native.Column, length: int) -> Any:
    """Strings are plain, since categoricals with different categories cannot be compared."""
    pandas, numpy = package("pandas"), package("numpy")
    kind, values = column.kind(), column.values()
    has_nulls = None in values[-1:]

    def codes(start: int, stop: int) -> Any:
        return numpy.frombuffer(column.code_bytes(start, stop), "<u4").astype("intp")

    if kind == "float64" or (kind in ("int64", "bool") and not has_nulls):
        distinct, cells = numpy.array(values, dtype=kind), numpy.empty(length, kind)
        for start, stop in portions(length):
            cells[start:stop] = distinct.take(codes(start, stop))
        return cells
    text = "str" if int(pandas.__version__.partition(".")[0]) >= 3 else object
    dtype = {"string": text, "list": object, "int64": "Int64", "bool": "boolean"}[kind]
    distinct = pandas.Series(values, dtype=dtype).array
    parts = [pandas.Series(distinct.take(codes(*rows)), dtype=dtype, copy=False) for rows in portions(length)]
    return pandas.concat(parts, ignore_index=True)


def to_polars(names: list[str], columns: list[_native.Column], length: int) -> Any:
    polars = package("polars")
    return polars.concat([polars.DataFrame(Rows(names, columns, *rows)) for rows in portions(length)], rechunk=False)


def to_scipy(ends: list[_native.Column], numbered: int | None) -> tuple[Any, list[Any]]:
    """`numbered` is the size of the matrix if each node is its own index."""
    sparse, numpy = package("scipy.sparse"), package("numpy")
    sources, targets = (column.values() for column in ends)
    kinds = {column.kind() for column in ends}
    if None in sources[-1:] + targets[-1:] or "list" in kinds:
        raise InvalidInput("a matrix needs a node in both columns of each row")
    if "string" in kinds and len(kinds) > 1:
        sources, targets = ([str(node) for node in nodes] for nodes in (sources, targets))
    if numbered is not None and all(type(node) is int and 0 <= node < numbered for node in sources + targets):
        nodes = list(range(numbered))
    else:
        nodes = list(dict.fromkeys(sources + targets)) if "string" in kinds else sorted({*sources, *targets})
        index = {node: at for at, node in enumerate(nodes)}
        sources, targets = ([index[node] for node in side] for side in (sources, targets))
    starts, indices = map(numpy.asarray, _native.sparse_matrix(ends, (sources, targets), len(nodes)))
    # SciPy copies the indices unless both arrays have one type.
    if len(indices) < 2**31:
        starts = starts.astype("int32")
    matrix = sparse.csr_array((numpy.ones(len(indices), bool), indices, starts), shape=(len(nodes), len(nodes)))
    matrix.has_canonical_format = True
    return matrix, nodes
