"""Measures what writes cost a reader, what a default server holds, and a store's start, and prints Markdown.

python3 benches/upkeep.py BINARY ONTOLOGY.nt
"""

import http.client
import json
import random
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from servers import best, post, send

QUERIES = {
    "All ancestors, counted": "SELECT (COUNT(*) AS ?n) { ?a rdfs:subClassOf+ ?b }",
    "Leaves": "SELECT (COUNT(*) AS ?n) { ?a rdfs:subClassOf ?b FILTER NOT EXISTS { ?c rdfs:subClassOf ?a } }",
    "Grandparents": "SELECT (COUNT(DISTINCT ?c) AS ?n) { ?a rdfs:subClassOf/rdfs:subClassOf ?c }",
}
SMALL_WRITES = 2000


@contextmanager
def server(binary: str, *arguments: str | Path) -> Iterator[tuple[int, int]]:
    """The port and the process of a server with the default flags. It ends by SIGKILL."""
    command = [binary, "serve", "--bind", "127.0.0.1:0", "--max-body-mb", "65536", *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        try:
            assert process.stdout
            yield int(process.stdout.readline().rsplit(":", 1)[1]), process.pid
        finally:
            process.kill()


def milliseconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return 1000 * (time.perf_counter() - started)


def values(port: int, query: str) -> list[str]:
    return [term["value"] for row in json.loads(post(port, query))["results"]["bindings"] for term in row.values()]


def update(port: int, text: str) -> None:
    if problem := send(port, "/update", "application/sparql-update", text.encode()):
        sys.exit(problem.decode())


def add_leaves(port: int, parents: list[str]) -> None:
    edges = (f"<urn:leaf:{random.getrandbits(64)}> rdfs:subClassOf <{parent}> ." for parent in parents)
    update(port, f"INSERT DATA {{ {' '.join(edges)} }}")


def put_graph(port: int, data: Path) -> None:
    connection = http.client.HTTPConnection("127.0.0.1", port, blocksize=1 << 20)
    with data.open("rb") as body:
        headers = {"Content-Type": "application/n-triples", "Content-Length": str(data.stat().st_size)}
        connection.request("PUT", "/store?graph=urn:graph", body, headers)
    if (response := connection.getresponse()).status >= 300:
        sys.exit(response.read().decode())


def reads_after_writes(binary: str, data: Path) -> None:
    with server(binary, data) as (port, pid):
        time.sleep(2)
        resident = re.findall(r"VmRSS:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[0]
        triples = int(values(port, "SELECT (COUNT(*) AS ?n) { ?s ?p ?o }")[0])
        print(f"A default server holds {triples:,} triples in {1024 * int(resident) / triples:.0f} bytes each.\n")
        parents = values(port, "SELECT ?b { ?a rdfs:subClassOf ?b FILTER isIRI(?b) }")
        times = []
        for count in (0, 1, len(parents) // 100):
            add_leaves(port, random.sample(parents, count))
            times.append([best(partial(post, port, query))[1] for query in QUERIES.values()])
    print("| query | fresh, ms | after one insert | after 1% more edges |\n|---|--:|--:|--:|")
    for name, fresh, one, many in zip(QUERIES, *times, strict=True):
        print(f"| {name} | {fresh:.0f} | {one / fresh:.2f}× | {many / fresh:.2f}× |")


def store(binary: str, data: Path, location: Path) -> None:
    times = {}
    with server(binary, "--location", location) as (port, _):
        times["Uploading the file as a graph"] = milliseconds(partial(put_graph, port, data))
        times["Replacing that graph"] = milliseconds(partial(put_graph, port, data))
        writes = sorted(milliseconds(partial(add_leaves, port, ["urn:root"])) for _ in range(SMALL_WRITES))
        times["A synced insert, median"] = writes[SMALL_WRITES // 2]
        times[f"The slowest of {SMALL_WRITES:,}"] = writes[-1]
    started = time.perf_counter()
    with server(binary, "--location", location) as (port, _):
        if values(port, "SELECT (COUNT(*) AS ?n) { ?a ?p <urn:root> }") != [str(SMALL_WRITES)]:
            sys.exit("The store has lost a write.")
        times["From a start after SIGKILL to an answer"] = 1000 * (time.perf_counter() - started)
        times["Dropping the graph"] = milliseconds(partial(update, port, "DROP GRAPH <urn:graph>"))
    print("\n| on a store | ms |\n|---|--:|")
    for name, figure in times.items():
        print(f"| {name} | {figure:,.1f} |")


def main(binary: str, data: str) -> None:
    random.seed(0)
    reads_after_writes(binary, Path(data))
    with tempfile.TemporaryDirectory() as directory:
        store(binary, Path(data), Path(directory))


if __name__ == "__main__":
    main(*sys.argv[1:])
