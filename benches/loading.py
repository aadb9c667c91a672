"""Times the way from a file to a first answer, beside oxigraph, DuckDB and an earlier release, and prints Markdown.

python3 benches/loading.py BINARY FILE... [--release BINARY] [--alone]    # needs pip install duckdb pyoxigraph

Each time is that of a whole process, which loads the file and counts the subclass edges.
`--alone` leaves out the rivals.
"""

import argparse
import http.client
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from servers import kronpath

SUBCLASS = "<http://www.w3.org/2000/01/rdf-schema#subClassOf>"
QUERY = f"SELECT (COUNT(*) AS ?n) {{ ?a {SUBCLASS} ?b }}"

OXIGRAPH = f"""
import sys, pyoxigraph
store = pyoxigraph.Store()
store.bulk_load(path=sys.argv[1], lenient=True)
print(next(store.query({QUERY!r}, use_default_graph_as_union=True))["n"].value)
"""

# DuckDB reads no RDF. It cuts each line at its first two spaces, and checks and numbers no term.
DUCKDB = f"""
import sys, duckdb
duckdb.execute('''CREATE TABLE t AS SELECT s, p, line[length(s) + length(p) + 3:-3] AS o
    FROM (SELECT split_part(line, ' ', 1) AS s, split_part(line, ' ', 2) AS p, line
          FROM read_csv(?, delim=chr(1), quote='', header=false, columns={{'line': 'TEXT'}}))''', [sys.argv[1]])
print(duckdb.sql("SELECT count(DISTINCT (s, o)) FROM t WHERE p = '{SUBCLASS}'").fetchall()[0][0])
"""


class Run(NamedTuple):
    seconds: float
    peak_bytes: int
    answer: int


def run(*command: str | Path) -> Run:
    """The best of three, or the first that takes over twenty seconds."""
    runs: list[Run] = []
    while len(runs) < 3 and all(earlier.seconds < 20 for earlier in runs):
        started = time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
            assert process.stdout
            words = process.stdout.read().split()
            _, status, usage = os.wait4(process.pid, 0)
        if status != 0:
            sys.exit(f"{command[0]} has failed.")
        runs.append(Run(time.perf_counter() - started, 1024 * usage.ru_maxrss, int(words[-1]) if words else 0))
    return min(runs)


def ask(binary: str, data: Path) -> Run:
    return run(binary, "query", data, "--union-default-graph", "--results-format", "csv", "--query", QUERY)


def held(binary: str, data: Path) -> tuple[int, int]:
    """The triples, and the bytes of their index in a server's memory."""
    with kronpath(binary, data) as port:
        connection = http.client.HTTPConnection("127.0.0.1", port)
        connection.request("GET", "/stats")
        stats = json.load(connection.getresponse())
    return stats["triples"], stats["memory"]["dictionary"] + stats["memory"]["matrices"]


def measure(binary: str, data: Path, release: str | None, alone: bool) -> list[str]:
    ours = ask(binary, data)
    has_rivals = not alone and data.suffix in (".nt", ".nq", ".ttl", ".rdf")
    others = [
        ask(release, data) if release else None,
        run(sys.executable, "-c", OXIGRAPH, data) if has_rivals else None,
        run(sys.executable, "-c", DUCKDB, data) if has_rivals and data.suffix == ".nt" else None,
    ]
    with tempfile.TemporaryDirectory() as directory:
        index = Path(directory, "data.kron")
        subprocess.run([binary, "index", data, "--output", index], stderr=subprocess.DEVNULL, check=True)
        mapped, size = ask(binary, index), index.stat().st_size
    triples, in_memory = held(binary, data)
    if any(other and other.answer != ours.answer for other in [mapped, *others]):
        sys.exit(f"The answers on {data} differ.")
    return [
        f"`{data.name}`",
        f"{triples:,}",
        f"{ours.seconds:.2f}",
        *(f"{other.seconds:.2f}: {other.seconds / ours.seconds:.1f}×" if other else "" for other in others),
        *(f"{amount / triples:.0f}" for amount in (ours.peak_bytes, in_memory, size)),
        f"{1000 * mapped.seconds:.0f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("binary")
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--release")
    parser.add_argument("--alone", action="store_true")
    options = parser.parse_args()
    print("| file | triples | kronpath, s | release | oxigraph | DuckDB | peak | memory | `.kron` | mapped, ms |")
    print("|---|" + "--:|" * 9)
    for data in options.files:
        print("|", " | ".join(measure(options.binary, data, options.release, options.alone)), "|", flush=True)


if __name__ == "__main__":
    main()
