"""Times the recipes of queries/ontology on the Gene Ontology, and prints the times as Markdown.

KRONPATH_CORPUS=... python3 benches/recipes.py target/release/kronpath

Each list of terms in a recipe becomes 300 terms, drawn from the biological processes. The annotations are generated.
"""

import gzip
import os
import random
import re
import sys
import tempfile
from functools import partial
from pathlib import Path

from servers import best, kronpath, send

TERMS = 300
GENES = 20_000
TERMS_PER_GENE = 15
RECIPES = Path(__file__).parent.parent / "queries" / "ontology"


def terms_of(ontology: Path) -> tuple[list[str], list[str]]:
    """All terms that are not obsolete, and the biological processes among them."""
    stanzas = [
        it for it in gzip.decompress(ontology.read_bytes()).decode().split("[Term]\nid: ")[1:] if "\nis_a:" in it
    ]
    return [it[:10] for it in stanzas], [it[:10] for it in stanzas if "namespace: biological_process" in it]


def annotations(terms: list[str], rng: random.Random) -> str:
    pairs = ((gene, term) for gene in range(GENES) for term in rng.sample(terms, TERMS_PER_GENE))
    rest = "PMID:1\tIDA\t\tP\t\t\tprotein\ttaxon:9606\t20200101\tDB\t\t"
    rows = (f"DB\t{gene}\tG{gene}\tinvolved_in\t{term}\t{rest}\n" for gene, term in pairs)
    return "!gaf-version: 2.2\n!generated-by: DB\n!date-generated: 2020-01-01\n" + "".join(rows)


def main(binary: str) -> None:
    ontology, rng = Path(os.environ["KRONPATH_CORPUS"], "obo", "go.obo.gz"), random.Random(1)
    terms, processes = terms_of(ontology)
    with tempfile.TemporaryDirectory() as folder:
        gaf = Path(folder, "generated.gaf")
        gaf.write_text(annotations(terms, rng))
        with kronpath(binary, ontology, str(gaf)) as port:
            print("| Recipe | Rows | ms |\n|---|--:|--:|")
            for recipe in sorted(RECIPES.iterdir()):
                query = re.sub(r"(FLOWER:\d+ )+", lambda _: " ".join(rng.sample(processes, TERMS)), recipe.read_text())
                table, took = best(partial(send, port, "/query?format=csv", "application/sparql-query", query.encode()))
                if table.startswith(b"{"):
                    sys.exit(table.decode())
                print(f"| `{recipe.stem}` | {len(table.splitlines()) - 1:,} | {took:.0f} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
