"""The kinds of graph that `Database.add_edges` takes."""

from collections.abc import Iterable, Mapping
from typing import Any

from . import _native
from ._errors import InvalidInput, warn
from ._tables import Table, comes_from

NO_LABEL = "edge"

# The names of columns that are known without being given, the surest first.
ENDS = [("source", "target"), ("subject", "object"), ("from", "to"), ("tail", "head"), ("child", "parent")]
LABELS = ["label", "predicate", "relation"]

Column = str | int | None


def edges_of(given: Any, source: Column, target: Column, label: Column, relation: str | None) -> _native.Edges:
    if label is not None and relation is not None:
        raise InvalidInput("label= names a column and relation= is one label for all edges; give only one of them")
    edges, default = _native.Edges(), NO_LABEL if relation is None else relation
    is_matrices = isinstance(given, Mapping) and all(hasattr(matrix, "tocoo") for matrix in given.values())
    table = Table(given) if isinstance(given, Mapping) and not is_matrices else Table.of(given)
    is_graph = comes_from(given, "networkx") and hasattr(given, "adjacency")
    if not table and (source is not None or target is not None or (label is not None and not is_graph)):
        raise InvalidInput(f"source=, target= and label= name columns, and a {type(given).__name__} has none")
    if table:
        add_table(edges, table, columns_of(table, source, target, label, relation), default)
    elif is_graph:
        # An attribute that the caller names has to be on every edge.
        attribute, fallback = ("label", default) if label is None else (label, None)
        edges.add_adjacency(given.adjacency(), given.is_multigraph(), attribute, fallback, relation is not None)
    elif is_matrices or hasattr(given, "tocoo"):
        for name, matrix in given.items() if is_matrices else [(default, given)]:
            add_matrix(edges, matrix, name if relation is None else relation)
    elif isinstance(given, Iterable) and not isinstance(given, str | bytes):
        edges.add_tuples(given.tolist() if hasattr(given, "tolist") else given, default, relation is not None)
    else:
        raise InvalidInput(f"add_edges takes edges, and not a {type(given).__name__}; load() reads a file")
    return edges


def columns_of(table: Table, source: Column, target: Column, label: Column, relation: str | None) -> list[int]:
    """The places of the source, the target and, if there is one, the label."""
    names = [name.lower() for name in table.names]
    if source is None or target is None:
        known = next((ends for ends in ENDS if set(ends) <= set(names)), None)
        if known is None and (source is not None or target is not None or not 2 <= len(names) <= 3):
            raise InvalidInput(f"name the ends of the edges by source= and target=; the columns are {table.names}")
        first, second = map(names.index, known) if known else (0, 1)
        source, target = first if source is None else source, second if target is None else target
    columns = [place(table, source), place(table, target)]
    others = [at for at, name in enumerate(names) if at not in columns and not name.startswith("__index_level_")]
    if label is not None:
        return [*columns, place(table, label)]
    if relation is None and others:
        columns += [names.index(name) for name in LABELS if name in names and names.index(name) in others][:1]
        if len(columns) == 2:
            left_out = [table.names[at] for at in others]
            warn([f"left out {left_out}, and gave all edges the label `{NO_LABEL}`; see label= and relation="])
    return columns


def place(table: Table, column: str | int) -> int:
    if str(column) in table.names:
        return table.names.index(str(column))
    if isinstance(column, int) and 0 <= column < len(table.names):
        return column
    raise InvalidInput(f"there is no column {column!r} among {table.names}")


def add_table(edges: _native.Edges, table: Table, columns: list[int], relation: str) -> None:
    if found := table.as_arrow(columns):
        arrow, (source, target, *label) = found
        return edges.add_table(arrow, (source, target), label[0] if label else None, relation)
    lists = [table.column(at) for at in columns]
    if len(set(map(len, lists))) > 1:
        raise InvalidInput("the columns of the edges differ in length")
    edges.add_tuples(zip(*lists, strict=True), relation, False)


def add_matrix(edges: _native.Edges, matrix: Any, label: str) -> None:
    """A zero that SciPy stores is no edge."""
    entries = matrix.tocoo()
    is_edge = entries.data != 0
    tails, heads = (ends[is_edge].astype("int64").tobytes() for ends in (entries.row, entries.col))
    edges.add_numbered(tails, heads, label)
