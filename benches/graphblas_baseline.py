"""All pairs by the matrix algorithm of Azimov and Grigorev on SuiteSparse:GraphBLAS: our own baseline.

python3 benches/graphblas_baseline.py GRAPH.g GRAMMAR.cnf    # needs pip install python-graphblas

It is semi-naive: a round multiplies only what the last one found. It reads and reports as FastMatrixCFPQ does, and the
time leaves out loading.
"""

import sys
import time
from collections import defaultdict
from pathlib import Path

import graphblas as gb

ANY_PAIR = gb.semiring.any_pair[bool]
ANY = gb.binary.any[bool]

# A head, and a body of at most two symbols.
Rule = tuple[str, tuple[str, ...]]


def with_index(symbol: str, index: str) -> str:
    return f"{symbol} {index}" if symbol.endswith("_i") else symbol


def read_graph(path: Path) -> tuple[dict[str, gb.Matrix], int]:
    """Returns a matrix for each label with its index, and their size."""
    edges: dict[str, list[tuple[int, int]]] = defaultdict(list)
    for tail, head, *label in map(str.split, path.read_text().splitlines()):
        edges[" ".join(label)].append((int(tail), int(head)))
    size = 1 + max(max(edge) for group in edges.values() for edge in group)
    return {
        label: gb.Matrix.from_coo(*zip(*group, strict=True), True, nrows=size, ncols=size).wait()
        for label, group in edges.items()
    }, size


def read_grammar(path: Path, indexes: set[str]) -> tuple[list[Rule], str]:
    """Returns the rules, each with `_i` once for every index, and the start symbol."""
    lines, start = path.read_text().split("Count:")
    rules = []
    for symbols in filter(None, map(str.split, lines.splitlines())):
        for index in sorted(indexes) if any(symbol.endswith("_i") for symbol in symbols) else [""]:
            head, *body = (with_index(symbol, index) for symbol in symbols)
            rules.append((head, tuple(body)))
    return rules, start.strip()


def solve(rules: list[Rule], graph: dict[str, gb.Matrix], size: int) -> dict[str, gb.Matrix]:
    """Returns the relation of every symbol."""

    def empty() -> gb.Matrix:
        return gb.Matrix(bool, size, size)

    uses = defaultdict(list)
    for head, body in rules:
        for position, symbol in enumerate(body):
            uses[symbol].append((head, body, position))
    known = defaultdict(empty, graph)
    fresh = dict(graph)
    for head in {head for head, body in rules if not body}:
        fresh[head] = gb.Vector.from_scalar(True, size).diag()
        known[head] = fresh[head].dup()
    while fresh:
        found: dict[str, gb.Matrix] = defaultdict(empty)
        for symbol, delta in fresh.items():
            for head, body, position in uses[symbol]:
                if len(body) == 1:
                    found[head](accum=ANY) << delta
                elif (other := known.get(body[1 - position])) is not None:
                    left, right = (other, delta) if position else (delta, other)
                    found[head](accum=ANY) << left.mxm(right, ANY_PAIR)
        fresh = {}
        for head, matrix in found.items():
            new = matrix.dup(mask=~known[head].S)
            if new.nvals:
                known[head](accum=ANY) << new
                fresh[head] = new
    return known


def main(graph_file: str, grammar_file: str) -> None:
    graph, size = read_graph(Path(graph_file))
    rules, start = read_grammar(Path(grammar_file), {label.split()[1] for label in graph if " " in label})
    started = time.perf_counter()
    pairs = solve(rules, graph, size)[start].nvals
    print(f"AnalysisTime\t{time.perf_counter() - started}\n#SEdges\t{pairs}")


if __name__ == "__main__":
    main(*sys.argv[1:])
