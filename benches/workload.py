"""Runs a workload on `kronpath serve` and on DuckDB, compares the rows, and prints Markdown tables.

python3 benches/workload.py BINARY [WORKLOAD.json]    # needs pip install duckdb

A set of questions runs on its generated graph if it has one, and on its real one if KRONPATH_CORPUS is set. kronpath is
timed over HTTP until the last byte of JSON. DuckDB is timed in this process until its rows are fetched, on a table of
integers for each predicate. Each time is the best of three.
"""

import gzip
import json
import os
import re
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import duckdb
from servers import best, kronpath, post

WORKLOAD = Path(__file__).with_suffix(".json")


def triples(path: Path) -> Iterator[tuple[str, ...]]:
    """Reads an edge list, or N-Triples with single spaces between terms, as plain strings."""

    def plain(term: str) -> str:
        if term[0] == '"':
            return str(json.loads(term[: term.rindex('"') + 1]))
        return term.strip("<>")

    with gzip.open(path, "rt", encoding="utf-8") if path.suffix == ".gz" else open(path, encoding="utf-8") as lines:
        for line in lines:
            if ".nt" in path.suffixes:
                yield tuple(map(plain, line[:-3].split(" ", 2)))
            else:
                tail, head, label = line.split()
                yield f"urn:kronpath:node:{tail}", label, f"urn:kronpath:node:{head}"


def load_duckdb(path: Path) -> tuple[duckdb.DuckDBPyConnection, dict[str, int]]:
    ids: dict[str, int] = {}
    tables: dict[str, set[tuple[int, int]]] = {}
    for subject, predicate, value in triples(path):
        edge = ids.setdefault(subject, len(ids)), ids.setdefault(value, len(ids))
        tables.setdefault(re.split("[#/]", predicate)[-1], set()).add(edge)
    database = duckdb.connect()
    columns: dict[str, Any] = {name: ("s", "o", "INTEGER", sorted(edges)) for name, edges in tables.items()}
    columns["term"] = ("id", "text", "VARCHAR", enumerate(ids))
    for name, (first, second, kind, rows) in columns.items():
        with tempfile.NamedTemporaryFile("w") as file:
            file.writelines(json.dumps({first: a, second: b}) + "\n" for a, b in rows)
            file.flush()
            types = f"{{{first}: 'INTEGER', {second}: '{kind}'}}"
            database.execute(f"CREATE TABLE \"{name}\" AS FROM read_json('{file.name}', columns={types})")
    return database, ids


def fetch(database: duckdb.DuckDBPyConnection, sql: str) -> list[Any]:
    return database.execute(sql).fetchall()


def with_ids(sql: str, ids: dict[str, int]) -> str:
    return re.sub(r"id\('([^']*)'\)", lambda found: str(ids[found[1]]), sql)


def rows_of(body: bytes) -> Any:
    answer = json.loads(body)
    if "results" not in answer:
        return answer
    return sorted([row[name]["value"] for name in answer["head"]["vars"]] for row in answer["results"]["bindings"])


def compare(binary: str, path: Path, prefixes: str, queries: list[dict[str, str]]) -> dict[str, float]:
    """Prints a table, and returns how many times as fast kronpath is on each question."""
    print(f"\n## {path.name}\n\n| question | rows | kronpath, ms | DuckDB, ms | ratio |\n|---|--:|--:|--:|--:|")
    ratios = {}
    with kronpath(binary, path) as port:
        database, ids = load_duckdb(path)
        for query in queries:
            name = query["name"]
            expected, theirs = best(partial(fetch, database, with_ids(query["sql"], ids)))
            body, ours = best(partial(post, port, f"{prefixes} {query['sparql']}"))
            if rows_of(body) != sorted([str(value) for value in row] for row in expected):
                sys.exit(f"The answers to '{name}' differ.")
            ratios[name] = theirs / ours
            print(f"| {name} | {len(expected):,} | {ours:,.1f} | {theirs:,.1f} | {ratios[name]:.1f}× |", flush=True)
    return ratios


def summarise(title: str, ratios: dict[str, float]) -> None:
    print()
    for kind, is_plain in (("with paths", False), ("plain", True)):
        if chosen := [ratio for name, ratio in ratios.items() if name.startswith("plain") == is_plain]:
            mean = statistics.geometric_mean(chosen)
            print(f"{title}, {kind}: {mean:.1f}× in the geometric mean, {min(chosen):.1f}× at worst")


def generated(binary: str, stand_in: dict[str, Any], folder: str) -> Path:
    path = Path(folder, "_".join(stand_in["generate"]) + ".csv")
    with path.open("w") as file:
        subprocess.run([binary, "datasets", "generate", *stand_in["generate"]], stdout=file, check=True)
    return path


def renamed(queries: list[dict[str, str]], nodes: dict[str, str]) -> Any:
    return json.loads(re.sub(r"node:(\d+)", lambda found: f"node:{nodes[found[1]]}", json.dumps(queries)))


def main(binary: str, workload_file: str | Path = WORKLOAD) -> None:
    workload = json.loads(Path(workload_file).read_text())
    for questions in workload["sets"]:
        if stand_in := questions.get("stand_in"):
            with tempfile.TemporaryDirectory() as folder:
                path, queries = generated(binary, stand_in, folder), renamed(questions["queries"], stand_in["nodes"])
                summarise("Generated", compare(binary, path, workload["prefixes"], queries))
    if corpus := os.environ.get("KRONPATH_CORPUS"):
        ratios: dict[str, float] = {}
        for questions in workload["sets"]:
            ratios |= compare(binary, Path(corpus, questions["data"]), workload["prefixes"], questions["queries"])
        summarise("Real", ratios)


if __name__ == "__main__":
    main(*sys.argv[1:])
