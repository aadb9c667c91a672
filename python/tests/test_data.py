"""Files, edges and stores on their way in. It needs no other package."""

import gzip
import io
import pickle

import kronpath
import pytest

ALL = "SELECT ?s ?o ?p { ?s ?p ?o }"


def edges(db):
    return sorted((tail, head, label.removeprefix("urn:kronpath:label:")) for tail, head, label in db.query(ALL))


def test_a_file_is_a_path_bytes_or_an_open_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ["g.csv", "-"]:
        (tmp_path / name).write_text("0 1 a\n")
    with open("g.csv") as opened:
        for file in ["g.csv", "-", tmp_path / "g.csv", gzip.compress(b"0 1 a\n"), io.BytesIO(b"0 1 a\n"), opened]:
            assert edges(kronpath.Database(file)) == [(0, 1, "a")]


def test_a_load_takes_the_flags_of_the_command():
    table = b"kind,id,up\nx,e:2,e:1\ny,e:3,e:1\nz,e:4,e:1\n"
    for where in ["kind!=z", ["kind=x", "kind=y"], {"kind": ["x", "y"]}]:
        db = kronpath.Database(
            table, prefixes={"e": "http://e/"}, columns=["id", 3], label="in", where=where, iris=True
        )
        assert sorted(db.query("SELECT ?x { ?x label:in <http://e/1> }")["x"]) == ["e:2", "e:3"]
    assert kronpath.Database(b"0 1 a", graph="g").count("a", graph="g") == 1


def test_a_failed_load_names_its_cause_and_changes_nothing(chain, tmp_path):
    (tmp_path / "bad.nt").write_text("<e:s> <e:p> <e:o> .\n<e:s> oops\n")
    with pytest.raises(kronpath.ParseError, match="bad.nt: line 2") as caught:
        chain.load(b"7 8 a", tmp_path / "bad.nt")
    assert caught.value.lineno == 2
    with pytest.raises(FileNotFoundError, match="absent.nt"):
        chain.load(b"7 8 a", tmp_path / "absent.nt")
    with pytest.raises(kronpath.InvalidInput, match="add_edges"):
        chain.load([(7, 8)])
    with pytest.raises(kronpath.InvalidInput, match="not an absolute IRI"):
        kronpath.Database(prefixes={"e": "no iri"})
    assert len(chain.query(ALL)) == 4


def test_a_warning_names_the_argument_and_the_callers_line():
    with pytest.warns(kronpath.DataWarning, match=r"`year` .*; columns=\[tail, head, label\]") as caught:
        kronpath.Database(b"source,target,year\n1,2,1999\n")
    assert caught[0].filename == __file__


def test_any_name_comes_back_as_it_went_in():
    names = ["Ann Lee", "007", "a/b", "a%2Fb", "é🐺", " x\n", "GO:1", "_:b", "<", "http://e/a", "x:y z", '"q"', "#"]
    db = kronpath.Database().add_edges([(name, "end", "a b") for name in names])
    assert sorted(db.paths('"a b"')["source"]) == sorted(names)
    for name in names:
        assert list(db.paths('"a b"', name)) == [(name, "end")]


def test_a_name_joins_the_node_that_the_data_has(flower):
    flower.add_edges([("new", "FLOWER:14"), ("TOY:1", "obo:FLOWER_13")], relation="rdfs:subClassOf")
    assert "FLOWER:11" in flower.ancestors("new")["ancestor"]
    assert flower.query("SELECT ?name { ?gene kp:isA FLOWER:13 ; rdfs:label ?name }")["name"] == ["RED"]


def test_edges_are_tuples_lists_or_columns():
    for given in [[(1, 2)], iter([[1.0, "2"]]), {"source": [1], "target": [2]}]:
        assert edges(kronpath.Database().add_edges(given)) == [(1, 2, "edge")]
    assert edges(kronpath.Database().add_edges([(-1, 2, "a")], relation="b")) == [(-1, 2, "b")]
    assert edges(kronpath.Database().add_edges([])) == []


@pytest.mark.parametrize(
    ("given", "options", "cause"),
    [
        ([(7, 8), (7, None)], {}, "the target of edge 2: a name is missing"),
        ([(7, 8), ("", 8)], {}, "the source of edge 2: a name is missing"),
        ([(7, 8, float("nan"))], {}, "the label of edge 1"),
        ([((0, 0), 8)], {}, "not a tuple"),
        ([(True, 8)], {}, "a string or a number"),
        ([("\ud800", 8)], {}, "surrogate"),
        ([(7, 8), "ab"], {}, "edge 2 is neither"),
        ([(7, 8, "a", 1)], {}, "edge 1 is neither"),
        ("edges.csv", {}, "load"),
        ([(7, 8)], {"source": "a"}, "name columns"),
        ({"a": [7], "b": [8]}, {"source": "a", "target": "c"}, "no column 'c'"),
        ({"source": [7], "target": [8, 9]}, {}, "differ in length"),
        ([(7, 8)], {"label": "a", "relation": "b"}, "only one"),
    ],
)
def test_bad_edges_are_refused_whole(chain, given, options, cause):
    with pytest.raises(kronpath.InvalidInput, match=cause):
        chain.add_edges(given, **options)
    assert len(chain.query(ALL)) == 4


def test_a_store_keeps_its_writes_and_is_let_go(tmp_path):
    with kronpath.Database.open(tmp_path / "store") as db:
        result = db.add_edges([(0, 1, "a")]).paths("a")
        with pytest.raises(kronpath.StorageError):
            kronpath.Database.open(tmp_path / "store")
    with pytest.raises(kronpath.Error, match="closed"):
        db.paths("a")
    assert list(result) == [(0, 1)]
    db = kronpath.Database.open(tmp_path / "store")
    db.update("INSERT DATA { node:1 label:a node:2 }")
    result = db.paths("a")
    del db
    reader = kronpath.Database.open(tmp_path / "store", read_only=True)
    assert reader.count("a+") == 3
    with pytest.raises(kronpath.Error, match="read-only"):
        reader.update("CLEAR ALL")


def test_only_a_database_that_is_an_index_file_pickles(chain, tmp_path):
    path = tmp_path / "chain.kron"
    chain.save(path)
    db = kronpath.Database(path, prefixes={"n": "urn:kronpath:node:"}, rules="PATH <e:r> = label:a+")
    pickled = pickle.dumps(db)
    assert len(pickle.loads(pickled).query("SELECT * { n:0 <e:r> ?y }")) == 2
    for other in [chain, db.add_edges([(4, 5)]), kronpath.Database.open(tmp_path / "store")]:
        with pytest.raises(TypeError, match=r"save\(\) it"):
            pickle.dumps(other)
    db.save(path)
    with pytest.raises(kronpath.StorageError, match="another version"):
        pickle.loads(pickled)
    path.unlink()
    with pytest.raises(FileNotFoundError, match="every machine"):
        pickle.loads(pickled)


def test_saving_fails_where_it_would_destroy_or_cannot_write(chain, tmp_path):
    (tmp_path / "notes").write_text("mine")
    with pytest.raises(kronpath.StorageError, match="no index file"):
        chain.save(tmp_path / "notes")
    with pytest.raises(FileNotFoundError):
        chain.save(tmp_path / "absent" / "x.kron")


def test_an_index_file_that_is_cut_in_place_is_an_error(chain, tmp_path):
    chain.save(tmp_path / "chain.kron")
    db = kronpath.Database(tmp_path / "chain.kron")
    result = db.paths("a")
    (tmp_path / "chain.kron").write_bytes(b"")
    for use in [lambda: list(result), result.with_labels, lambda: db.paths("a"), lambda: db.ancestors(0)]:
        with pytest.raises(kronpath.StorageError, match="changed while in use"):
            use()
