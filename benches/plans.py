"""Runs queries that a bad plan makes quadratic. Each must be right, and take less time than a yardstick.

python3 benches/plans.py BINARY [CASES.json]

The yardstick is what release 524ce8d takes to load the query's data, so a faster loader does not move it. It is
measured if KRONPATH_RELEASED names that release's binary, and otherwise taken from a run on two cores.
"""

import json
import os
import random
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from servers import best, kronpath, post

CASES = Path(__file__).with_suffix(".json")
PREFIX = "PREFIX : <http://e/>\n"


def chain() -> Iterator[str]:
    """200,000 edges in a row, and one cycle of two nodes."""
    yield from (f":n{i} :p :n{i + 1} ." for i in range(200_000))
    yield ':n5 :tag "five" . :n199990 :tag "late" . :x :p :y . :y :p :x .'


def classes() -> Iterator[str]:
    """100,000 classes, three to a parent; one in five has a second parent."""
    rng = random.Random(1)
    yield ":c0 a :Class ."
    for i in range(1, 100_000):
        parents = {(i - 1) // 3}
        if i > 40 and rng.random() < 0.2:
            parents.add(max(1, min(i - 1, (i - 1) // 3 + rng.randint(-30, 30))))
        yield f':c{i} a :Class ; :label "class {i}" ; :sub ' + ", ".join(f":c{p}" for p in sorted(parents)) + " ."


def graphs() -> Iterator[str]:
    """20,000 small named graphs."""
    for i in range(20_000):
        path = f":e{i} :p :a{i} . :a{i} :p :b{i} . :b{i} :p :top"
        yield f':g{i} {{ {path} . :e{i} :at :l{i * 7 % 20_000} . :l{i} :name "place {i}" }} :e{i} :listed true .'


def terms() -> Iterator[str]:
    """28,000 terms in five groups, three to a parent, with names, numbers and cross-references."""
    rng, count = random.Random(1), 28_000
    for i in range(count):
        parent = f":sub :t{(i - 1) // 3} ;" if i else ""
        names = f':label "Term {i}" ; :synonym "term {rng.randrange(20 * count)}"'
        yield f":t{i} a :Term ; {parent} {names} ; :in :g{i % 5} ; :mass {rng.randrange(10**9)} ."
    yield from (f':t{i % 5} :xref "X:{i}" .' for i in range(count * 5 // 6))
    yield ':t7 :synonym "TERM 7" . :t8 :in :alone .'
    yield from (f":t{i} :isbn {9780000000000 + i} ; :cites {9780000000000 + 2 * i} ." for i in range(count))


RELEASED_LOAD_MS = {chain: 410, classes: 470, graphs: 390, terms: 580}


def load_ms(binary: str, data: Path) -> float:
    command = [binary, "query", str(data), "--query", "ASK {}"]
    return best(partial(subprocess.run, command, capture_output=True, check=True))[1]


def count_in(body: bytes) -> str:
    """The last value of the answer, or else the error."""
    answer = json.loads(body)
    if "results" not in answer:
        return str(answer.get("detail", answer.get("boolean"))).lower()
    return str(answer["results"]["bindings"][-1][answer["head"]["vars"][-1]]["value"])


def main(binary: str, cases_file: str | Path = CASES) -> bool:
    """Returns whether any case fails."""
    cases, held = json.loads(Path(cases_file).read_text())["cases"], 0
    released = os.environ.get("KRONPATH_RELEASED")
    with tempfile.TemporaryDirectory() as folder:
        for make, recorded in RELEASED_LOAD_MS.items():
            data = Path(folder, f"{make.__name__}.trig")
            data.write_text(PREFIX + "\n".join(make()) + "\n")
            yardstick = load_ms(released, data) if released else recorded
            with kronpath(binary, data, "--timeout-s", "10", "--query-memory-mb", "2500") as port:
                for case in (case for case in cases if case["data"] == make.__name__):
                    query = case["query"].replace("$500_CLASSES", " ".join(f":c{i}" for i in range(400, 900)))
                    body, took = best(partial(post, port, PREFIX + query))
                    count = count_in(body)
                    held += count == str(case["count"]) and took < yardstick
                    figures = f"{count} (right: {case['count']}), {took:.0f} ms of {yardstick:.0f}"
                    print(f"{case['name']}: {figures}", flush=True)
    print(f"{held} of {len(cases)} hold")
    return held < len(cases)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
