"""Switches off each optional method of the engine in turn, and prints as Markdown where that costs most.

KRONPATH_ABLATION=1 cargo build --release && python3 benches/methods.py target/release/kronpath

It runs on generated graphs and, if KRONPATH_CORPUS is set, on real ones. A graph whose name ends in ~ has its edges
shuffled, and so its ids. A method is timed only on the cases for which `explain` shows it.
"""

import gzip
import json
import math
import os
import random
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

RUNS = 3
TIMEOUT_S = 2
SAME_GENERATION = "S -> p S p_r | p p_r"
TESTS = "PREFIX : <urn:kronpath:label:> SELECT (COUNT(*) AS ?n) { ?a :p ?b FILTER EXISTS { %s } }"


def distances(path: str, nodes: range) -> str:
    """A query for the lengths of a path between every two of the nodes."""
    cells = " ".join(f"node:{node}" for node in nodes)
    return f"""PATH kp:across = {path}
        SELECT (SUM(kp:length(kp:across, ?a, ?b)) AS ?n) {{ VALUES ?a {{ {cells} }} VALUES ?b {{ {cells} }} }}"""


# Each has a graph, a name, and a grammar or a query, with any further flags.
GENERATED = [
    ("tree~", "same generation", [SAME_GENERATION]),
    ("tree", "ancestors", ["S -> p+"]),
    ("tree", "distances", [distances("label:p* / ^label:p*", range(100_000, 200_000, 500))]),
    ("random", "distances", [distances("(label:p | ^label:p)*", range(0, 8000, 40))]),
    ("random", "nested loops", ["S -> (p S? p_r)+"]),
    ("chain", "one source", ["S -> p+", "--from", "node:100000"]),
    ("short chain", "one target", ["S -> p (S | q) p*", "--to", "node:7000"]),
    ("chain", "near ends", [TESTS % "?b :p ?c FILTER EXISTS { ?a :p+ ?c }"]),
    ("chain", "no way back", [TESTS % "FILTER NOT EXISTS { ?b :p+ ?a }"]),
]
REAL = [
    ("go", "same_generation"),
    ("go~", "g1"),
    ("go_closure", "g1"),
    ("ncbi_taxonomy", "g1"),
    ("ncbi_taxonomy", "g2"),
    ("two_cycles_512", "brackets"),
    ("flow_x264", "value_flow"),
    ("alias_x264", "field_alias"),
    ("alias_povray~", "field_alias"),
]


def lines_of(graph: str) -> list[str]:
    rng = random.Random(1)
    generated: dict[str, Iterable[tuple[int, int]]] = {
        "tree": ((node, (node - 1) // 2) for node in range(1, 200_000)),
        "random": ((rng.randrange(8000), rng.randrange(8000)) for _ in range(24_000)),
        "chain": ((node, node + 1) for node in range(200_000)),
        "short chain": ((node, node + 1) for node in range(8000)),
    }
    if graph in generated:
        rare = (f"{rng.randrange(8000)} {rng.randrange(8000)} q\n" for _ in range(80))
        return [*(f"{tail} {head} p\n" for tail, head in generated[graph]), *rare]
    with gzip.open(Path(os.environ["KRONPATH_CORPUS"], "graphs", f"{graph}.csv.gz"), "rt") as file:
        return list(file)


def run(command: list[str], without: str = "") -> tuple[Any, float]:
    """The answer and the engine's milliseconds, which are infinite if it fails."""
    done = subprocess.run(command, capture_output=True, text=True, env={**os.environ, "KRONPATH_WITHOUT": without})
    if done.returncode:
        return None, math.inf
    return json.loads(done.stdout), json.loads(done.stderr.splitlines()[-1])["engine_ms"]


def slowdowns(command: list[str]) -> dict[str, float]:
    """For each method that is chosen, how many times as long the command takes without it."""
    expected = run([*command, "--explain"])[0]
    methods = {method for search in expected["explain"]["searches"] for method in search["methods"]}
    times = dict.fromkeys(["", *sorted(methods)], math.inf)
    for round_ in range(RUNS):
        for method in times:
            if round_ == 0 or times[method] < 4 * times[""]:
                answer, took = run(command, method)
                if answer and answer["results"] != expected["results"]:
                    sys.exit(f"Without '{method}' the answer differs: {command}")
                times[method] = min(times[method], took)
    return {method: times[method] / times[""] for method in methods}


def main(binary: str) -> None:
    cases = list(GENERATED)
    if corpus := os.environ.get("KRONPATH_CORPUS"):
        cases += [(graph, name, [Path(corpus, "grammars", f"{name}.cfg").read_text()]) for graph, name in REAL]
    worst: dict[str, tuple[float, str]] = {}
    with tempfile.TemporaryDirectory() as folder:
        for graph, name, (text, *flags) in cases:
            lines, path = lines_of(graph.rstrip("~")), Path(folder, "graph.csv")
            if graph.endswith("~"):
                random.Random(1).shuffle(lines)
            path.write_text("".join(lines))
            ask = ["query", "--query", text] if "SELECT" in text else ["paths", "--mode", "count", "--grammar", text]
            flags += ["--stats", "--results-format", "json", "--timeout-s", str(TIMEOUT_S)]
            for method, ratio in slowdowns([binary, *ask, str(path), *flags]).items():
                worst[method] = max(worst.get(method, (0, "")), (ratio, f"{graph}, {name}"))
    print("| method | time without it | on |\n|---|--:|---|")
    for method, (ratio, case) in sorted(worst.items(), key=lambda item: item[1], reverse=True):
        print(f"| {method} | {f'over {TIMEOUT_S} s' if math.isinf(ratio) else f'{ratio:.1f}×'} | {case} |")


if __name__ == "__main__":
    main(sys.argv[1])
