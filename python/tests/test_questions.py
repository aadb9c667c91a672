"""Queries, grammars and their results. It needs no other package."""

import pickle
import random

import kronpath
import pytest

BALANCED = "S -> a S b | a b"


def test_a_grammar_is_text_a_regex_or_a_file(chain, tmp_path):
    (tmp_path / "g.cnf").write_text("S a T\nT S b\nS a b\n", encoding="utf-16")
    (tmp_path / "g.re").write_text("(a.b)+(a.a.b.b)")
    for grammar in [BALANCED, "a b | a a b b", "S a T\nT S b\nS a b", tmp_path / "g.cnf", tmp_path / "g.re"]:
        assert sorted(chain.paths(grammar)) == [(0, 4), (1, 3)]
    with pytest.raises(kronpath.InvalidInput, match="pathlib.Path"):
        chain.paths("g.cnf")
    with pytest.raises(FileNotFoundError):
        chain.paths(tmp_path / "absent.cfg")


def test_the_options_of_paths(chain):
    for options, expected in [
        ({"sources": 0}, [(0, 4)]),
        ({"targets": ["3", "node:4"], "sources": range(1, 4)}, [(1, 3)]),
        ({"sources": []}, []),
        ({"max_length": 2}, [(1, 3)]),
        ({"limit": 1, "targets": {4}, "algorithm": "matrix"}, [(0, 4)]),
    ]:
        assert sorted(chain.paths(BALANCED, **options)) == expected
        assert chain.count(BALANCED, **options) == len(expected)
    assert list(chain.paths("S -> a\nT -> b b", start="T")) == [(2, 4)]
    with pytest.warns(kronpath.DataWarning, match="no node of the graph"):
        assert list(chain.paths("a*", 9)) == [(9, 9)]
    for options in [{"mode": "longest"}, {"mode": "all"}, {"limit": -1}, {"timeout": -1}, {"sources": [None]}]:
        with pytest.raises(kronpath.InvalidInput):
            chain.paths(BALANCED, **options)


def test_a_path_is_a_list_of_nodes_and_its_labels_are_those_of_its_edges(chain):
    result = chain.paths("a a ^a", mode="shortest").with_labels()
    assert (result["length"], result["path"], result["path_label"]) == ([3], [[0, 1, 2, 1]], [["a", "a", "^a"]])


@pytest.mark.parametrize("seed", range(6))
def test_shared_rows_list_as_a_naive_fixpoint_does(seed):
    rng = random.Random(seed)
    parents = {(node, rng.randrange(max(1, node // 8))) for node in range(1, 400) for _ in range(1 + seed % 2)}
    children = {parent: [child for child, own in parents if own == parent] for _, parent in parents}
    expected, new = set(), {(parent, parent) for parent in children}
    while new:
        new = {(x, y) for u, v in new for x in children.get(u, []) for y in children.get(v, [])} - expected
        expected |= new
    db = kronpath.Database().add_edges(parents, relation="p")
    some = rng.sample(range(400), 150)
    for sources, targets in [(None, None), (some, None), (None, some), (some, some[::-1][:90]), (some[:5], some[:5])]:
        result = db.paths("S -> p S? ^p", sources, targets)
        wanted = sorted((x, y) for x, y in expected if x in (sources or [x]) and y in (targets or [y]))
        assert len(result) == len(wanted)
        assert sorted(result) == sorted(zip(result["source"], result["target"], strict=True)) == wanted


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ("node:17 <urn:kronpath:node:-3> UNDEF", [17, -3, None]),
        ("node:17 node:017", ["17", "017"]),
        ("1 2.5", [1.0, 2.5]),
        ("true UNDEF", [True, None]),
        ("1 'a'@en true", ["1", "a", "true"]),
        ("99999999999999999999 1", ["99999999999999999999", "1"]),
        ("obo:GO_1 e:a rdfs:label", ["GO:1", "e:a", "http://www.w3.org/2000/01/rdf-schema#label"]),
        ("'{}'^^rdf:JSON '2020-01-01'^^xsd:date", ["{}", "2020-01-01"]),
    ],
)
def test_a_column_has_one_type(cells, expected):
    result = kronpath.Database(prefixes={"e": "http://e/"}).query(f"SELECT ?x {{ VALUES ?x {{ {cells} }} }}")
    for read in [result, pickle.loads(pickle.dumps(result))]:
        assert [(type(it), it) for it in read["x"]] == [(type(it), it) for it in expected]


def test_computed_values_outlive_their_batches(chain):
    result = chain.query("SELECT (CONCAT('n', STR(?n)) AS ?x) {}", values={"n": range(5, 20_000)})
    assert result["x"] == [f"n{n}" for n in range(5, 20_000)]


def test_ask_and_construct(chain):
    assert chain.query("ASK { ?x label:a ?y }")
    assert not chain.query("ASK { ?x label:a ?x }")
    triples = chain.query("CONSTRUCT { ?y <e:p> 'x' } { node:0 ?p ?y }")
    assert (triples.columns, list(triples)) == (["subject", "predicate", "object"], [(1, "e:p", "x")])
    with pytest.raises(KeyError, match="no column 'x'"):
        triples["x"]


def test_values_stand_first_in_the_where_clause(chain):
    for query, values, expected in [
        ("SELECT (COUNT(*) AS ?n) { ?x label:a+ ?y }", {"x": [0]}, [(2,)]),
        ("SELECT ?x ?y { ?x label:a+ ?y }", {"x": [0, 1], "?y": 2}, [(0, 2), (1, 2)]),
        ("SELECT ?x ?y { ?x label:a+ ?y }", {("x", "y"): [(0, 1), (1, 1)]}, [(0, 1)]),
        ("SELECT ?x ?y { OPTIONAL { ?x label:b ?y } }", {"x": [0, 2]}, [(0, None), (2, 3)]),
        ("SELECT ?x { ?x label:a ?y }", {"x": [None]}, [(0,), (1,)]),
        ("SELECT ?x { ?x label:a ?y }", {"x": []}, []),
        ("SELECT ?x { SELECT ?x { ?x ?p ?y } }", {"x": 3}, [(3,)]),
        ("SELECT (EXISTS { ?x label:b [] } AS ?e) {}", {"x": 3}, [(True,)]),
        ("CONSTRUCT WHERE { ?x label:b ?y }", {"x": 3}, [(3, "urn:kronpath:label:b", 4)]),
        ("SELECT (?n + 1 AS ?m) {}", {"n": kronpath.Literal(3)}, [(4,)]),
        ("SELECT (LANG(?n) AS ?m) {}", {"n": kronpath.Literal("Hund", "de")}, [("de",)]),
    ]:
        assert sorted(chain.query(query, values=values), key=str) == expected, query
    for query in ["SELECT ?y { ?y ?p ?o }", "SELECT ?y { SELECT ?y { ?x ?p ?y } }"]:
        with pytest.raises(kronpath.InvalidInput, match=r"values are given for \?x"):
            chain.query(query, values={"x": [0]})
    with pytest.warns(kronpath.DataWarning, match="1 of the values of .x are no nodes of the data, such as `9`"):
        chain.query("SELECT * { ?x ?p ?y }", values={"x": [0, 9]})


def test_a_value_stays_text_and_a_blank_node_can_be_asked_about(flower):
    text = '" } DROP ALL # \\u0022 <x>'
    assert flower.query("SELECT ?x {}", values={"x": text})["x"] == [text]
    with pytest.raises(kronpath.InvalidInput, match="no name of a variable"):
        flower.query("SELECT * {}", values={"x } #": 1})
    assert flower.query("SELECT ?x { ?x rdfs:label ?name }", values={"name": "petal"})["x"] == ["FLOWER:11"]
    [blank] = flower.query("SELECT ?r { ?r owl:someValuesFrom FLOWER:9 }")["r"]
    assert flower.query("SELECT ?x { ?x rdfs:subClassOf ?r }", values={"r": blank})["x"] == ["FLOWER:11"]
    assert flower.paths("^subClassOf", blank)["target"] == ["FLOWER:11"]


def test_a_syntax_error_has_its_line_and_caret_and_pickles(chain):
    with pytest.raises(SyntaxError) as caught:
        chain.query("SELECT * {\n  ?s ?p }")
    for error in [caught.value, pickle.loads(pickle.dumps(caught.value))]:
        assert isinstance(error, kronpath.ParseError)
        assert (error.lineno, error.offset, error.text) == (2, 9, "  ?s ?p }")
        assert str(error).startswith("line 2, column 9: ")
    with pytest.raises(kronpath.ParseError, match="<rules 2>: line 1"):
        kronpath.Database(rules=["PATH <e:a> = <e:p>", "PATH <e:b> = ("])
    with pytest.raises(kronpath.Error, match="nest"):
        chain.query("ASK { FILTER(" + "(" * 100_000)


def test_a_result_shows_its_shape_and_escapes_its_text():
    result = kronpath.Database().query("SELECT ?x {}", values={"x": ["<img src=x>\x1b[2J$a$"] * 12})
    assert repr(result).splitlines()[-3:] == ["<img src=x>\\x1b[2J$a$", "…", "(12 rows, 1 column)"]
    assert "<td>&lt;img src=x&gt;\\x1b[2J<span>$</span>a" in result._repr_html_()
    assert "<img" not in result._repr_html_()


def test_labels_and_an_explanation(flower):
    result = flower.query("SELECT ?term ?n { ?term kp:partOf FLOWER:9 BIND(1 AS ?n) }")
    flower.update("DELETE WHERE { ?term rdfs:label ?name }")
    for read in [result, pickle.loads(pickle.dumps(result)), result.with_labels()]:
        labelled = read.with_labels()
        assert (labelled.columns, list(labelled)) == (["term", "term_label", "n"], [("FLOWER:11", "petal", 1)])
    assert result.explain()["plan"]
    assert flower.paths("isA+").explain()["searches"][0]["machine"]
