"""Runs the checks of checks.rq on `kronpath serve` and on oxigraph's server, compares the rows, and prints Markdown.

python3 benches/checks.py BINARY ONTOLOGY...    # needs pip install oxigraph

Both are timed over HTTP until the last byte of JSON. No check may take over twice oxigraph's time plus 10 ms.
"""

import json
import statistics
import sys
from functools import partial
from pathlib import Path

from servers import as_triples, best, kronpath, oxigraph, post

CHECKS = Path(__file__).with_suffix(".rq")
PATIENCE_S = 10


def read_checks() -> dict[str, str]:
    prologue, *checks = CHECKS.read_text().split("\n## ")
    return {name: f"{prologue}\n{query}" for name, query in (check.split("\n", 1) for check in checks)}


def rows_of(body: bytes) -> list[list[tuple[str, str]]]:
    """Each server has its own labels for blank nodes, so those are left out."""
    rows = json.loads(body)["results"]["bindings"]
    return sorted(
        sorted((name, term["value"]) for name, term in row.items() if term["type"] != "bnode") for row in rows
    )


def stock_answers(triples: bytes, checks: dict[str, str]) -> dict[str, tuple[bytes, float]]:
    """Those that oxigraph gives in time. It would go on with any other, so it is then started anew."""
    answers, pending = {}, list(checks)
    while pending:
        with oxigraph(triples) as port:
            try:
                while pending:
                    name = pending.pop()
                    answers[name] = best(partial(post, port, checks[name], PATIENCE_S))
            except TimeoutError:
                pass
    return answers


def compare(binary: str, ontology: Path) -> bool:
    """Prints a table, and returns whether every check is within its bound."""
    checks, ratios, misses = read_checks(), [], 0
    stock = stock_answers(as_triples(binary, ontology), checks)
    print(f"\n## {ontology.name}\n\n| check | rows | kronpath, ms | oxigraph, ms | ratio |\n|---|--:|--:|--:|--:|")
    with kronpath(binary, ontology) as port:
        for name, query in checks.items():
            body, ours = best(partial(post, port, query))
            figures = f"over {PATIENCE_S} s | "
            if name in stock:
                expected, theirs = stock[name]
                if rows_of(body) != rows_of(expected):
                    sys.exit(f"The answers to '{name}' differ.")
                ratios.append(theirs / ours)
                misses += ours > 2 * theirs + 10
                figures = f"{theirs:,.1f} | {ratios[-1]:.1f}×"
            print(f"| {name} | {len(rows_of(body)):,} | {ours:,.1f} | {figures} |", flush=True)
    print(f"\n{statistics.geometric_mean(ratios):.1f}× in the geometric mean of {len(ratios)} checks", end=", ")
    print(f"{min(ratios):.1f}× at worst; {misses} over the bound")
    return not misses


if __name__ == "__main__":
    sys.exit(not all([compare(sys.argv[1], Path(ontology)) for ontology in sys.argv[2:]]))
