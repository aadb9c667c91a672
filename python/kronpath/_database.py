"""A dataset, and the ways to fill it and to ask it."""

from __future__ import annotations

import json
import operator
import os
import re
import weakref
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal

from . import _files, _grammars, _native
from ._edges import edges_of
from ._errors import Error, InvalidInput, ParseError, StorageError, showing, warn
from ._files import File, Path
from ._ontology import Ontology
from ._result import Result
from ._tables import as_list
from ._values import columns_of, tables_of

Rules = Path | Iterable[Path] | None
Via = str | Iterable[str]
Answered = tuple[list[str], list[_native.Column], int, list[str], str | None]

# A question is a function of the database, and of whether to explain.
Question = Callable[["Database", bool], Answered]


class Database:
    """An RDF dataset that answers SPARQL with `PATH` rules, and grammars.

    It loads `files` as `load` does. `prefixes` hold for all requests, and shorten the IRIs of results. `rules` is the
    text or the file of some `PATH` rules, or a list of those. Threads may share a database.
    """

    # The index file that is all of the data, if there is one.
    _index_file: str | None = None

    def __init__(
        self, *files: File, prefixes: Mapping[str, str] | None = None, rules: Rules = None, **flags: Any
    ) -> None:
        self._begin(_native.Database(pairs_of(prefixes)), prefixes, is_store=False)
        texts = texts_of(rules)
        if files or flags:
            self.load(*files, **flags)
        self._set_rules(texts)

    @classmethod
    def open(
        cls, directory: Path, *, read_only: bool = False, prefixes: Mapping[str, str] | None = None, rules: Rules = None
    ) -> Database:
        """Open the store in a directory, or create one. A write that has returned survives a loss of power."""
        self, path = cls.__new__(cls), os.path.expanduser(directory)
        if read_only:
            os.stat(path)
        texts = texts_of(rules)
        self._begin(_native.Database.open(path, read_only, pairs_of(prefixes)), prefixes, is_store=True)
        self._set_rules(texts)
        return self

    def close(self) -> None:
        """Let go of the data, so that another process can open the store. Results stay readable."""
        self._note_write()
        self._native.close()

    def __enter__(self) -> Database:
        return self

    def __exit__(self, *failure: object) -> None:
        self.close()

    def load(
        self,
        *files: File,
        format: str | None = None,
        base: str | None = None,
        graph: str | None = None,
        strict: bool = False,
        iris: bool = False,
        prefixes: Mapping[str, str] | None = None,
        columns: str | Iterable[str | int] = (),
        label: str | None = None,
        where: str | Iterable[str] | Mapping[str, Any] = (),
        progress: bool | None = None,
    ) -> Database:
        """Add files in any format that the command reads, all or none. A file is a path, bytes, or an open file.

        The flags are those of the command. `where` has conditions such as `"evidence!=IEA"`, or for each column its
        allowed values. A long load shows its `progress` in a terminal or a notebook, unless that is false.
        """
        sources = [_files.source_of(file) for file in files]
        if isinstance(where, Mapping):
            where = [f"{column}={value}" for column, values in where.items() for value in as_list(values)]
        flags = {
            **{"format": format, "base": base, "graph": graph, "strict": strict, "iris": iris, "label": label},
            "prefixes": [*pairs_of(self._prefixes), *pairs_of(prefixes)],
            "columns": columns.split(",") if isinstance(columns, str) else [str(it) for it in columns],
            "conditions": as_list(where),
        }
        is_shown = _files.is_watched() if progress is None else progress
        shown = _files.Progress(sources, 0 if progress else _files.PATIENCE_S) if is_shown else None
        is_first = self._is_new and graph is None and len(sources) == 1
        try:
            warnings = self._write(lambda: self._native.load(sources, flags, shown))
        finally:
            if shown:
                shown.wipe()
        if is_first and isinstance(sources[0], str) and self._native.checksum() is not None:
            self._index_file = os.path.abspath(sources[0])
        warn(warnings)
        return self

    def add_edges(
        self,
        edges: Any,
        *,
        source: str | int | None = None,
        target: str | int | None = None,
        label: str | int | None = None,
        relation: str | None = None,
        graph: str | None = None,
    ) -> Database:
        """Add edges, all or none.

        They are triples `(source, target, label)`, a NetworkX graph, a data frame or any Arrow table, or
        `{label: sparse matrix}`. `source`, `target` and `label` name columns, and `label` also an attribute of
        NetworkX's edges. `relation` is one label for all.
        """
        gathered = edges_of(edges, source, target, label, relation)
        self._write(lambda: self._native.add_edges(gathered, graph))
        return self

    def update(self, text: str, *, timeout: float | None = None) -> None:
        """Apply a SPARQL update, all or nothing. `timeout` is in seconds."""
        with showing(text, "<update>"):
            warn(self._write(lambda: self._native.update(text, timeout)))

    def save(self, path: Path) -> None:
        """Write the data as an index file, which `Database(path)` and the command open at once."""
        path = os.path.expanduser(path)
        os.stat(os.path.dirname(path) or os.curdir)
        self._native.save(path)

    def query(self, text: str, values: Any = None, *, timeout: float | None = None) -> Result:
        """Answer a SPARQL query, which may have `PATH` rules. `timeout` is in seconds.

        `values` joins in as if `VALUES` stood first in the `WHERE` clause. It is a table, or a dictionary with a list
        for each variable. A value is a node if the data has one of that name, and otherwise a literal.
        """
        tables = tables_of(values)
        with showing(text, "<query>"):
            return self._result(lambda db, explain: db._native.query(text, tables, timeout, explain))

    def paths(
        self,
        grammar: Any,
        sources: Any = None,
        targets: Any = None,
        *,
        mode: Literal["pairs", "count", "shortest", "all"] = "pairs",
        start: str | None = None,
        max_length: int | None = None,
        limit: int | None = None,
        algorithm: str = "kronecker",
        graph: str | None = None,
        timeout: float | None = None,
    ) -> Result:
        """The pairs that a grammar matches, as `source` and `target`. Two of the modes add `length` and `path`.

        A grammar is text, a `pathlib.Path`, or pyformlang's `CFG`, `Regex` or `RecursiveAutomaton`. One line with no
        arrow is a regex. `sources` and `targets` are a node or some nodes.
        """
        fields = _grammars.fields_of(grammar, start)
        bounds = {"max_length": whole(max_length, "max_length"), "limit": whole(limit, "limit")}
        request = {**fields, **bounds, "mode": mode, "algorithm": algorithm, "graph": graph}
        ends = [None if nodes is None else list(as_list(nodes)) for nodes in (sources, targets)]

        def ask(db: Database, explain: bool) -> Answered:
            prepared = db._native.prepare(json.dumps({**request, "explain": explain}), timeout)
            return db._native.paths(prepared, ends, timeout, False)

        name = os.fspath(grammar) if isinstance(grammar, os.PathLike) else "<grammar>"
        with showing(fields.get("grammar") or fields.get("regex") or "", name):
            return self._result(ask)

    def count(self, grammar: Any, sources: Any = None, targets: Any = None, **options: Any) -> int:
        """The number of pairs that `paths` would give without a `limit`. It lists none of them."""
        options.pop("limit", None)
        return int(self.paths(grammar, sources, targets, mode="count", **options)["count"][0])

    def ancestors(self, terms: Any = None, via: Via = "is_a", reflexive: bool = False) -> Result:
        """Each of `terms`, or else every term, with each of its ancestors, as `term` and `ancestor`.

        `via` has relations by id or CURIE, and their sub-properties count too. If `reflexive`, a term is its own
        ancestor. An unknown term is a `KeyError`.
        """
        return self._relatives("ancestor", terms, via, reflexive)

    def descendants(self, terms: Any = None, via: Via = "is_a", reflexive: bool = False) -> Result:
        """As `ancestors`, with the columns `term` and `descendant`."""
        return self._relatives("descendant", terms, via, reflexive)

    def common_ancestors(self, pairs: Any, via: Via = "is_a", lowest: bool = False) -> Result:
        """Each pair of terms with each ancestor of both, as `left`, `right` and `ancestor`. A term is its own ancestor.

        `pairs` are tuples, or a table of two columns. An ancestor is `lowest` if no child of it is one too.
        """
        lefts, rights = columns_of(pairs, 2)
        self._ontology.check(list(dict.fromkeys(lefts + rights)))
        text = self._ontology.common_ancestors(relations_of(via), lowest)
        tables = [[("left", lefts), ("right", rights)]]
        return self._result(lambda db, explain: db._native.query(text, tables, None, explain), is_quiet=True)

    def __reduce__(self) -> tuple[Any, ...]:
        if self._index_file is None:
            reason = "is a store, which one process opens at a time" if self._is_store else "has its data in memory"
            raise NotPicklable(f"this database {reason}; save() it, and pickle a Database of that index file alone")
        return reopened, (self._index_file, self._native.checksum(), self._prefixes, self._rules)

    def _begin(self, native: _native.Database, prefixes: Mapping[str, str] | None, is_store: bool) -> None:
        self._native, self._ontology, self._prefixes = native, Ontology(native), dict(prefixes or {})
        self._rules: list[tuple[str, str]] = []
        self._is_store, self._is_new = is_store, not is_store

    def _set_rules(self, texts: list[tuple[str, str]]) -> None:
        self._rules = texts
        try:
            if texts:
                self._native.set_rules(texts)
        except ParseError as error:
            name, text = next((it for it in texts if error.msg.startswith(f"{it[0]}: ")), texts[0])
            with showing(text, name):
                raise

    def _write(self, write: Callable[[], list[str] | None]) -> list[str]:
        try:
            warnings = write()
        except Error:
            raise
        except BaseException:
            # An interrupted write may have come through just before.
            self._note_write()
            raise
        self._note_write()
        return warnings or []

    def _note_write(self) -> None:
        self._ontology, self._is_new, self._index_file = Ontology(self._native), False, None

    def _relatives(self, name: str, terms: Any, via: Via, reflexive: bool) -> Result:
        listed = None if terms is None else [terms] if isinstance(terms, str) else list(as_list(terms))
        if listed:
            self._ontology.check(listed)
        relations, order = relations_of(via), 1 if name == "ancestor" else -1

        def ask(db: Database, explain: bool) -> Answered:
            closure = db._ontology.closure(relations, reflexive, listed is not None, explain)
            _, columns, length, _, explanation = db._native.paths(closure, [listed, None][::order], None, True)
            return ["term", name], columns[::order], length, [], explanation

        return self._result(ask)

    def _result(self, ask: Question, is_quiet: bool = False) -> Result:
        """`is_quiet` is for text of our own, which may name predicates that the data lacks."""
        names, columns, length, warnings, _ = ask(self, False)
        if warnings and not is_quiet:
            warn(warnings)
        # A result must not keep a store locked.
        owner = weakref.ref(self) if self._is_store else lambda: self

        def explain() -> str | None:
            if database := owner():
                return ask(database, True)[4]
            raise Error("the database is closed")

        return Result(names, columns, length, explain)


class NotPicklable(Error, TypeError):
    """It is a `TypeError`, as for any object that `pickle` cannot take."""


def reopened(path: str, checksum: int, prefixes: dict[str, str], rules: list[tuple[str, str]]) -> Database:
    """The inverse of `Database.__reduce__`."""
    try:
        database = Database(path, prefixes=prefixes, progress=False)
    except FileNotFoundError as cause:
        message = "the index file has to be at this path on every machine that uses it"
        raise FileNotFoundError(cause.errno, message, path) from None
    if database._native.checksum() != checksum:
        raise StorageError(f"{path} is another version of the index file than the one that was opened at first")
    database._set_rules(rules)
    return database


def pairs_of(prefixes: Mapping[str, str] | None) -> list[tuple[str, str]]:
    return [(name.rstrip(":"), namespace) for name, namespace in (prefixes or {}).items()]


def texts_of(rules: Rules) -> list[tuple[str, str]]:
    """The name and the text of each file of rules. A string is text if it has a rule."""
    texts: list[tuple[str, str]] = []
    for given in [] if rules is None else as_list(rules):
        is_text = isinstance(given, str) and re.search(r"(?i)\n|\bPATH\s.*=", given)
        texts.append((f"<rules {len(texts) + 1}>", given) if is_text else (os.fspath(given), _files.read_text(given)))
    return texts


def relations_of(via: Via) -> tuple[str, ...]:
    return (via,) if isinstance(via, str) else tuple(via)


def whole(number: int | None, name: str) -> int | None:
    if number is not None and not (hasattr(number, "__index__") and 0 <= number < 2**64):
        raise InvalidInput(f"{name} takes a whole number from 0 up, and not {number!r}")
    return None if number is None else operator.index(number)
