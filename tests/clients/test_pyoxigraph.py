"""A store on disk is a plain oxigraph store. These need a binary with the feature rocksdb."""

import json
import subprocess

import pytest
from pyoxigraph import CanonicalizationAlgorithm, Dataset, NamedNode, RdfFormat, Store, parse

DATA = """
@prefix : <http://example.org/> .
:a :next :b . :b :next [ :next :c ] .
:c :value 42, 1.5, true, "狼"@ja, "2020-02-29"^^<http://www.w3.org/2001/XMLSchema#date>,
    "a text too long to be stored inside its key" .
:g { :a :next :c }
"""


def canonical(quads):
    dataset = Dataset(quads)
    dataset.canonicalize(CanonicalizationAlgorithm.UNSTABLE)
    return set(dataset)


def run(*command):
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def test_pyoxigraph_reads_what_kronpath_wrote(kronpath, tmp_path):
    (tmp_path / "data.trig").write_text(DATA)
    run(kronpath, "load", "--location", tmp_path / "store", tmp_path / "data.trig")
    run(kronpath, "backup", "--location", tmp_path / "store", "--destination", tmp_path / "copy")
    for name in ["store", "copy"]:
        store = Store(tmp_path / name)
        assert canonical(store) == canonical(parse(DATA, RdfFormat.TRIG))
        assert list(store.named_graphs()) == [NamedNode("http://example.org/g")]


def test_kronpath_reads_what_pyoxigraph_wrote(kronpath, tmp_path):
    store = Store(tmp_path)
    store.bulk_load(DATA, RdfFormat.TRIG)
    store.update("CREATE GRAPH <e:empty> ; INSERT DATA { <e:s> <e:p> <e:o> }")
    quads = canonical(store)
    del store
    assert canonical(parse(run(kronpath, "dump", "--location", tmp_path), RdfFormat.N_QUADS)) == quads

    def ask(*arguments):
        rows = json.loads(run(kronpath, *arguments, "--location", tmp_path))["results"]["bindings"]
        return sorted(term["value"] for row in rows for term in row.values())

    assert ask("paths", "--regex", "next+", "--mode", "count") == ["6"]
    assert ask("query", "--query", "SELECT ?g { GRAPH ?g {} }") == ["e:empty", "http://example.org/g"]


def test_the_two_take_turns_at_one_store(kronpath, tmp_path):
    def count():
        query = "SELECT (COUNT(*) AS ?n) { ?s ?p ?o }"
        answer = run(kronpath, "query", "--location", tmp_path / "store", "--query", query)
        return int(json.loads(answer)["results"]["bindings"][0]["n"]["value"])

    # The empty graph makes kronpath build a new store in the place of the old.
    triples = "".join(f"<e:{number}> <e:p> {number} ." for number in range(21_000))
    (tmp_path / "large.trig").write_text(triples + "<e:empty> {}")
    run(kronpath, "load", "--location", tmp_path / "store", tmp_path / "large.trig")
    store = Store(tmp_path / "store")
    assert (len(store), list(store.named_graphs())) == (21_000, [NamedNode("e:empty")])
    store.update("DELETE DATA { <e:7> <e:p> 7 }")
    del store
    assert count() == 20_999
    run(kronpath, "load", "--location", tmp_path / "store", tmp_path / "large.trig")
    assert count() == len(Store(tmp_path / "store")) == 21_000


@pytest.mark.parametrize("term", ["<<( <e:a> <e:b> <e:c> )>>", '"text"@en--ltr'])
def test_a_term_of_rdf_1_2_is_named_as_such(kronpath, tmp_path, term):
    store = Store(tmp_path)
    store.load(f"<e:s> <e:p> {term} .", RdfFormat.TURTLE)
    store.flush()
    del store
    for command in [["dump"], ["query", "--query", "ASK {}"]]:
        with pytest.raises(subprocess.CalledProcessError) as failure:
            run(kronpath, *command, "--location", tmp_path)
        assert failure.value.returncode == 1
        assert "RDF 1.2" in failure.value.stderr
