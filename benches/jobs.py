"""Times whole jobs in Python, from a file to a table, beside the tools that people use now. It prints Markdown.

pip install . pandas pyarrow scipy networkx obonet goatools python-graphblas
python3 benches/jobs.py go.obo.gz enzyme.csv.gz

Both sides run in this process, in turns, with their imports done. Each pair of answers is compared.
"""

import contextlib
import gzip
import io
import random
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import graphblas_baseline
import kronpath
import networkx
import obonet
import pandas
import scipy.sparse
from goatools.anno.gaf_reader import GafReader
from goatools.godag.go_tasks import get_go2ancestors
from goatools.obo_parser import GODag
from goatools.semantic import TermCounts
from recipes import annotations, terms_of

RUNS = 5
CALLS = 1000
EDGES = 1_000_000
VIA = ["is_a", "part_of"]
GEO = Path(__file__).parent.parent / "queries" / "grammars" / "geo.cfg"
GENES = """SELECT ?term (COUNT(DISTINCT ?gene) AS ?genes)
    { ?gene label:annotated/kp:isAPartOfClosure? ?term } GROUP BY ?term"""

Job = Callable[[], Any]


def compare(job: str, ours: Job, rivals: dict[str, Job], plain: Callable[[Any], object]) -> None:
    """`plain` brings either side's answer to one form, off the clock."""
    sides = {"": ours, **rivals}
    times, answers = dict.fromkeys(sides, float("inf")), {}
    for run in range(RUNS):
        for name, side in sides.items():
            with contextlib.redirect_stdout(io.StringIO()):
                started = time.perf_counter()
                answer = side()
                times[name] = min(times[name], time.perf_counter() - started)
            if run == 0:
                answers[name] = plain(answer)
            del answer
    for name in rivals:
        if answers[name] != answers[""]:
            sys.exit(f"{job}: {name} has another answer")
        ours_ms, theirs_ms = 1000 * times[""], 1000 * times[name]
        print(f"| {job} | {ours_ms:,.0f} | {name} | {theirs_ms:,.0f} | {theirs_ms / ours_ms:.1f}× |", flush=True)


def same_generation(enzyme: Path, folder: Path) -> None:
    up, down = "broaderTransitive", "broaderTransitive_r"
    rows = [line.split() for line in gzip.decompress(enzyme.read_bytes()).decode().splitlines()]
    lines = (f"{tail} {head} {name}\n{head} {tail} {name}_r\n" for tail, head, name in rows)
    (folder / "enzyme.g").write_text("".join(lines))
    graph, size = graphblas_baseline.read_graph(folder / "enzyme.g")
    graph = {name: graph[name] for name in (up, down)}
    rules: list[graphblas_baseline.Rule] = [("S", (up, "T")), ("T", ("S", down)), ("S", (up, down))]

    def plain(answer: Any) -> object:
        matrix = answer[0] if isinstance(answer, tuple) else scipy.sparse.csr_array(answer.to_csr()[::-1])
        matrix.sort_indices()
        return matrix.indptr.tolist(), matrix.indices.astype("int32").tobytes()

    compare(
        "Same generation in enzyme, from the file to SciPy",
        lambda: kronpath.Database(enzyme).paths(GEO).to_scipy(),
        {"python-graphblas, solving alone": lambda: graphblas_baseline.solve(rules, graph, size)["S"]},
        plain,
    )


def hierarchy(obo: Path) -> Any:
    edges = obonet.read_obo(obo).edges(keys=True)
    return networkx.DiGraph((child, parent) for child, parent, relation in edges if relation in VIA)


def dag(obo: Path) -> Any:
    return GODag(str(obo), optional_attrs={"relationship"}, prt=None)


def closure(obo: Path) -> None:
    def frame(ancestors: Iterable[tuple[str, Iterable[str]]]) -> Any:
        return pandas.DataFrame([(term, it) for term, own in ancestors for it in own], columns=["term", "ancestor"])

    def by_networkx() -> Any:
        graph = hierarchy(obo)
        return frame((term, networkx.descendants(graph, term)) for term in graph)

    compare(
        "The closure of is-a and part-of, from `go.obo` to pandas",
        lambda: kronpath.Database(obo).ancestors(via=VIA).to_pandas(),
        {
            "goatools": lambda: frame(get_go2ancestors(set(dag(obo).values()), {"part_of"}).items()),
            "obonet and NetworkX": by_networkx,
        },
        lambda table: sorted(zip(table["term"], table["ancestor"], strict=True)),
    )


def single_calls(obo: Path, terms: list[str]) -> None:
    go, graph = kronpath.Database(obo), hierarchy(obo)
    compare(
        f"{CALLS:,} calls for one term's ancestors, once loaded",
        lambda: [go.ancestors(term, VIA)["ancestor"] for term in terms],
        {"NetworkX": lambda: [networkx.descendants(graph, term) for term in terms]},
        lambda answers: [sorted(it) for it in answers],
    )


def genes_per_term(obo: Path, gaf: Path) -> None:
    def by_goatools() -> Any:
        genes: dict[str, set[str]] = {}
        for row in GafReader(str(gaf), prt=None).associations:
            genes.setdefault(row.DB_ID, set()).add(row.GO_ID)
        terms = dag(obo)
        counts = TermCounts(terms, genes, {"part_of"}).gocnts
        return pandas.DataFrame([it for it in counts.items() if terms[it[0]].id == it[0]], columns=["term", "genes"])

    compare(
        "Genes for each term, from `go.obo` and a GAF to pandas",
        lambda: kronpath.Database(obo, gaf).query(GENES).to_pandas(),
        {"goatools": by_goatools},
        lambda table: dict(zip(table["term"], table["genes"], strict=True)),
    )


def edges_in(folder: Path, rng: random.Random) -> None:
    edges = [(node, rng.randrange(node), rng.choice("abc")) for node in range(1, EDGES + 1)]
    table, file = pandas.DataFrame(edges, columns=["source", "target", "label"]), folder / "edges.csv"
    table.to_csv(file, index=False)
    graph = networkx.MultiDiGraph((tail, head, {"label": label}) for tail, head, label in edges)
    del edges

    def iterate_and_load() -> kronpath.Database:
        for _ in graph.edges(data="label"):
            pass
        return kronpath.Database(file)

    def plain(database: kronpath.Database) -> object:
        return hash(frozenset(database.query("SELECT ?s ?p ?o { ?s ?p ?o }")))

    rivals: dict[str, Job] = {"kronpath, from a file": lambda: kronpath.Database(file)}
    compare("A million edges in, from pandas", lambda: kronpath.Database().add_edges(table), rivals, plain)
    rivals = {"that, and an empty loop over the edges": iterate_and_load}
    compare("A million edges in, from NetworkX", lambda: kronpath.Database().add_edges(graph), rivals, plain)


def main(ontology: str, enzyme: str) -> None:
    rng = random.Random(1)
    terms, _ = terms_of(Path(ontology))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        obo, gaf = folder / "go.obo", folder / "generated.gaf"
        obo.write_bytes(gzip.decompress(Path(ontology).read_bytes()))
        gaf.write_text(annotations(terms, rng))
        print("| job | kronpath, ms | rival | its ms | ratio |\n|---|--:|---|--:|--:|")
        same_generation(Path(enzyme), folder)
        closure(obo)
        single_calls(obo, rng.sample(terms, CALLS))
        genes_per_term(obo, gaf)
        edges_in(folder, rng)


if __name__ == "__main__":
    main(*sys.argv[1:])
