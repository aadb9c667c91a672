"""Runs queries that a bad plan makes quadratic. Each must be right, and take less time than loading its data does.

python3 benches/plans.py BINARY [CASES.json]
"""

import json
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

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


def run(binary: str, data: Path, query: str) -> tuple[str, float]:
    """The last value of the answer, or else the error, and the seconds that the command took."""
    limits = ["--timeout-s", "10", "--query-memory-mb", "2500"]
    command = [binary, "query", str(data), "--query", PREFIX + query, "--results-format", "csv", *limits]
    started = time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True)
    return (done.stdout.split() or [done.stderr.strip()[:60]])[-1], time.perf_counter() - started


def main(binary: str, cases_file: str | Path = CASES) -> bool:
    cases, held = json.loads(Path(cases_file).read_text())["cases"], 0
    with tempfile.TemporaryDirectory() as folder:
        for make in (chain, classes, graphs):
            data = Path(folder, f"{make.__name__}.trig")
            data.write_text(PREFIX + "\n".join(make()) + "\n")
            load = sorted(run(binary, data, "ASK {}")[1] for _ in range(3))[1]
            for case in (case for case in cases if case["data"] == make.__name__):
                query = case["query"].replace("$500_CLASSES", " ".join(f":c{i}" for i in range(400, 900)))
                count, seconds = run(binary, data, query)
                held += count == str(case["count"]) and seconds < 2 * load
                figures = f"{count} (right: {case['count']}), {seconds / load - 1:.1f}x the load"
                print(f"{case['name']}: {figures}", flush=True)
    print(f"{held} of {len(cases)} hold")
    return held < len(cases)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
