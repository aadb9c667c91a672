"""The `values` of a query."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ._errors import InvalidInput
from ._tables import Table, as_list


class Literal(NamedTuple):
    """A value that is a literal, even if the data has a node of that name. `datatype` is a full IRI."""

    value: str | int | float | bool
    language: str | None = None
    datatype: str | None = None


class Exact(NamedTuple):
    """A term as N-Triples writes it, where a name might be that of two."""

    n_triples: str


def tables_of(values: Any) -> list[list[tuple[str, list[Any]]]]:
    """Each `VALUES` block as its variables with their columns. Separate lists are separate blocks."""
    if values is None:
        return []
    if table := Table.of(values):
        return [[(name.lstrip("?"), table.column(at)) for at, name in enumerate(table.names)]]
    if not isinstance(values, Mapping):
        raise InvalidInput(f"values takes a dictionary of lists or a table, and not a {type(values).__name__}")
    return [block(names, given) for names, given in values.items()]


def block(names: str | tuple[str, ...], given: Any) -> list[tuple[str, list[Any]]]:
    if not isinstance(names, tuple):
        return [(str(names).lstrip("?"), list(as_list(given)))]
    return [(name.lstrip("?"), column) for name, column in zip(names, columns_of(given, len(names)), strict=True)]


def columns_of(rows: Any, width: int) -> list[list[Any]]:
    """The columns of a table, or of some tuples."""
    if table := Table.of(rows):
        if len(table.names) != width:
            raise InvalidInput(f"expected {width} columns, and not {table.names}")
        return [table.column(at) for at in range(width)]
    listed = as_list(rows)
    for number, row in enumerate(listed, 1):
        if not isinstance(row, tuple | list) or len(row) != width:
            raise InvalidInput(f"row {number} should have {width} values, and is {row!r}")
    return [[row[at] for row in listed] for at in range(width)]
