"""Counts the small queries a second that `kronpath serve` and oxigraph's server answer, and prints Markdown.

python3 benches/throughput.py BINARY go.obo.gz    # needs wrk, and pip install oxigraph

Each request asks about the next of all the ontology's classes, so no answer can come from the one before. wrk shares
the machine with the server.
"""

import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from urllib.parse import quote

from servers import as_triples, kronpath, oxigraph, post

SUBCLASS = "<http://www.w3.org/2000/01/rdf-schema#subClassOf>"
QUERIES = {"one edge": f"SELECT * {{ <CLASS> {SUBCLASS} ?a }}", "ancestors": f"SELECT * {{ <CLASS> {SUBCLASS}+ ?a }}"}
CONNECTIONS = (1, 8)
SECONDS = 5

SCRIPT = """
local requests, turn = {}, 0
function init(files)
  for path in io.lines(files[1]) do
    requests[#requests + 1] = wrk.format("GET", path, {Accept = "application/sparql-results+json"})
  end
end
function request()
  turn = turn % #requests + 1
  return requests[turn]
end
"""


def values(port: int, query: str) -> list[str]:
    """The IRIs of `?a`, in order."""
    rows = json.loads(post(port, query))["results"]["bindings"]
    return sorted(row["a"]["value"] for row in rows if row["a"]["type"] == "uri")


def rate(port: int, queries: list[str], connections: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        script, paths = Path(folder, "script.lua"), Path(folder, "paths")
        script.write_text(SCRIPT)
        paths.write_text("".join(f"/query?query={quote(query)}\n" for query in queries))
        load = ["wrk", "-t1", f"-c{connections}", f"-d{SECONDS}", "-s", str(script), f"http://127.0.0.1:{port}"]
        report = subprocess.run([*load, "--", str(paths)], capture_output=True, text=True, check=True).stdout
    found = re.search(r"Requests/sec:\s*(\S+)", report)
    if not found or "Non-2xx" in report:
        sys.exit(report)
    return float(found[1])


def main(binary: str, ontology: Path) -> None:
    print("| query | connections | kronpath | oxigraph | ratio |\n|---|--:|--:|--:|--:|")
    with kronpath(binary, ontology) as ours, oxigraph(as_triples(binary, ontology)) as theirs:
        classes = values(ours, f"SELECT DISTINCT ?a {{ ?a {SUBCLASS} [] }}")
        for name, template in QUERIES.items():
            queries = [template.replace("CLASS", iri) for iri in classes]
            if any(values(ours, query) != values(theirs, query) for query in queries[::200]):
                sys.exit(f"The answers to '{name}' differ.")
            for connections in CONNECTIONS:
                one, other = (rate(port, queries, connections) for port in (ours, theirs))
                print(f"| {name} | {connections} | {one:,.0f} | {other:,.0f} | {one / other:.2f}× |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
