"""Answers that outgrow one machine, as a Dask data frame. It needs `pip install kronpath[dask]`.

Solving does not divide among machines, but listing does. So the client solves once and counts the pairs of each source.
Each task then solves for a few sources and lists their pairs, on an index file that its worker maps.
"""

from __future__ import annotations

import json
import os
import threading
from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import Any

from . import _export, _grammars, _native
from ._database import Database, reopened, whole
from ._errors import InvalidInput, showing, warn
from ._files import Path
from ._tables import as_list
from ._values import Exact

try:
    import dask.dataframe
except ImportError as cause:
    raise ImportError(f"kronpath.dask needs its extra: pip install 'kronpath[dask]' ({cause})") from cause

__all__ = ["paths"]

ROWS_PER_PARTITION = 4_000_000
COLUMNS = ["source", "target"]

# A worker keeps this many index files open. They are mapped, so its processes share their pages.
OPEN_FILES = 4


@dataclass(frozen=True)
class Question:
    """What all parts share."""

    index_file: str
    checksum: int
    request: str
    targets: tuple[Any, ...] | None
    # The type of each column in the whole answer. A part alone may have only numbers.
    kinds: tuple[str, ...]


@dataclass(frozen=True)
class Part:
    """The rows from `start` to `stop` among the sorted pairs of some sources, which are one N-Triples term a line."""

    sources: str
    start: int
    stop: int


def paths(
    index_file: Path,
    grammar: Any,
    sources: Any = None,
    targets: Any = None,
    *,
    max_length: int | None = None,
    rows_per_partition: int = ROWS_PER_PARTITION,
) -> dask.dataframe.DataFrame:
    """The rows of `Database(index_file).paths(...)` as a lazy frame, whose partitions differ by one row at most.

    Every worker has to see the same file at the same path. `Database.save` and `kronpath index` write such files.
    """
    if not whole(rows_per_partition, "rows_per_partition"):
        raise InvalidInput("rows_per_partition has to be at least 1")
    path = os.path.abspath(os.path.expanduser(index_file))
    with open(path, "rb") as file:
        is_index = file.read(5) == b"\x89KRON"
    database = Database(path)._native if is_index else None
    if database is None or (checksum := database.checksum()) is None:
        raise InvalidInput(f"{path} is no index file; write one with Database.save or `kronpath index`")
    fields = _grammars.fields_of(grammar, None)
    request = json.dumps({**fields, "max_length": whole(max_length, "max_length")})
    ends = [None if nodes is None else as_list(nodes) for nodes in (sources, targets)]
    with showing(fields.get("grammar") or fields.get("regex") or "", "<grammar>"):
        _, columns, _, warnings, _ = database.paths(database.prepare(request, None), ends, None, False)
    warn(warnings)
    kinds = tuple(column.kind() for column in columns)
    question = Question(path, checksum, request, None if ends[1] is None else tuple(ends[1]), kinds)
    parts = parts_of(*columns[0].term_counts(), rows_per_partition)
    empty = rows_of(Part("", 0, 0), question)
    return dask.dataframe.from_map(rows_of, parts, args=[question], meta=empty, label="kronpath-paths")


def parts_of(sources: list[str], counts: list[int], most_rows: int) -> list[Part]:
    """A cut may fall within the pairs of one source, which both parts then solve for."""
    ends = [0, *accumulate(counts)]
    count = max(1, -(-ends[-1] // most_rows))
    parts = []
    for start, stop in pairwise(ends[-1] * at // count for at in range(count + 1)):
        first, last = bisect_right(ends, start) - 1, bisect_left(ends, stop)
        parts.append(Part("\n".join(sources[first:last]), start - ends[first], stop - ends[first]))
    return parts


def rows_of(part: Part, question: Question) -> Any:
    # The threads of a worker would otherwise each open the file.
    with OPENING:
        database, prepared = opened(question.index_file, question.checksum, question.request)
    sources = [Exact(term) for term in part.sources.split("\n") if term]
    targets = None if question.targets is None else list(question.targets)
    _, columns, *_ = database.paths(prepared, [sources, targets], None, False)
    columns = _native.sorted_pairs(columns, part.start, part.stop)
    columns = [column.widened(kind) for column, kind in zip(columns, question.kinds, strict=True)]
    return _export.to_pandas(COLUMNS, columns, part.stop - part.start)


OPENING = threading.Lock()


@lru_cache(OPEN_FILES)
def mapped(path: str, checksum: int) -> _native.Database:
    return reopened(path, checksum, {}, [])._native


@lru_cache(OPEN_FILES)
def opened(path: str, checksum: int, request: str) -> tuple[_native.Database, _native.Prepared]:
    database = mapped(path, checksum)
    return database, database.prepare(request, None)
