"""Ancestors and descendants. It needs no other package."""

import os
import random
from pathlib import Path

import kronpath
import pytest

VIA = ["is_a", "part_of"]
TYPEDEFS = "[Typedef]\nid: part_of\n\n[Typedef]\nid: member_of\nis_a: part_of\n\n[Typedef]\nid: near\nxref: RO:7\n"


@pytest.mark.parametrize("seed", range(4))
def test_relatives_are_those_of_a_plain_search(seed):
    rng = random.Random(seed)
    terms = [f"X:{n}" for n in range(40)]
    kinds = ["is_a", "is_a", "part_of", "member_of", "near"]
    links = {(term, rng.choice(kinds), rng.choice(terms[:n])) for n, term in enumerate(terms[1:-1], 1) for _ in "12"}
    line = {kind: "is_a:" if kind == "is_a" else f"relationship: {kind}" for kind in kinds}
    stanzas = [f"[Term]\nid: {it}\n" + "".join(f"{line[k]} {up}\n" for t, k, up in links if t == it) for it in terms]
    db = kronpath.Database("\n".join(["ontology: x\n", *stanzas, TYPEDEFS]).encode())
    for via, followed in [("is_a", {"is_a"}), (VIA, {"is_a", "part_of", "member_of"}), ("RO:7", {"near"})]:
        above = {}
        for term in terms:
            above[term] = {term}.union(*(above[up] for t, kind, up in links if t == term and kind in followed))
        closure = sorted((term, it) for term in terms for it in above[term])
        assert sorted(db.ancestors(via=via, reflexive=True)) == sorted(db.ancestors(terms, via, True)) == closure
        assert sorted(db.ancestors(via=via)) == [(term, it) for term, it in closure if term != it]
        assert sorted(db.descendants("X:1", via)) == sorted((it, term) for term, it in closure if term != it == "X:1")
        pairs = [tuple(rng.sample(terms, 2)) for _ in range(20)]
        common = {(a, b, it) for a, b in pairs for it in above[a] & above[b]}
        lowest = {(a, b, it) for a, b, it in common if not any(it in above[o] - {o} for o in above[a] & above[b])}
        assert sorted(db.common_ancestors(pairs, via)) == sorted(common)
        assert sorted(db.common_ancestors(pairs, via, lowest=True)) == sorted(lowest)


def test_the_columns_and_the_names_of_a_term(flower):
    for term in ["FLOWER:2", "obo:FLOWER_2", "http://purl.obolibrary.org/obo/FLOWER_2"]:
        assert list(flower.ancestors(term)) == [("FLOWER:2", "FLOWER:1")]
    assert flower.ancestors([]).columns == ["term", "ancestor"]
    assert flower.descendants("FLOWER:8", "develops from").columns == ["term", "descendant"]
    assert flower.common_ancestors([]).columns == ["left", "right", "ancestor"]


def test_an_unknown_term_or_relation_is_named():
    db = kronpath.Database(b"[Term]\nid: X:1\nalt_id: X:9\nis_a: X:2\n", format="obo")
    with pytest.raises(KeyError, match="X:9 is an alt_id, and its term is now X:1"):
        db.ancestors(["X:1", "X:9"])
    with pytest.raises(KeyError, match="X:3"):
        db.common_ancestors([("X:1", "X:3")])
    with pytest.raises(kronpath.InvalidInput, match="no relation 'partof'; some that it has are is_a"):
        db.ancestors(via="partof")
    assert list(db.ancestors(via=VIA)) == [("X:1", "X:2")]
    with pytest.warns(kronpath.DataWarning, match="no relation part_of"):
        assert not db.ancestors(via="part_of")


def test_plain_edges_are_a_hierarchy_too_and_a_write_shows_at_once():
    db = kronpath.Database().add_edges([(2, 1, "is_a"), (3, 2, "in")])
    assert list(db.ancestors(2)) == [(2, 1)]
    db.add_edges([(1, 0, "is_a")])
    assert sorted(db.ancestors(3, ["in", "is_a"])["ancestor"]) == [0, 1, 2]


def test_a_blank_class_is_no_relative():
    db = kronpath.Database(
        b"""@prefix owl: <http://www.w3.org/2002/07/owl#> . @prefix : <http://www.w3.org/2000/01/rdf-schema#> .
        <e:a> :subClassOf <e:b> , [ owl:unionOf (<e:b> <e:c>) ] .
        [ owl:onProperty <e:p> ; owl:someValuesFrom <e:a> ] :subClassOf <e:b> .
        <e:b> owl:intersectionOf (<e:c> <e:d>) ."""
    )
    assert list(db.ancestors()) == [("e:a", "e:b")]


@pytest.mark.skipif("KRONPATH_CORPUS" not in os.environ, reason="needs KRONPATH_CORPUS")
@pytest.mark.filterwarnings("ignore::kronpath.DataWarning")
@pytest.mark.parametrize("form", ["obo", "json", "owl"])
def test_the_sequence_ontology_has_one_closure_in_each_form(form):
    assert len(kronpath.Database(Path(os.environ["KRONPATH_CORPUS"], f"obo/so.{form}.gz")).ancestors(via=VIA)) == 18_997
