"""The relations of an ontology by the names that people give them, as path expressions."""

import json
import re
from functools import cached_property
from typing import Any

from . import _native
from ._errors import InvalidInput, UnknownTerm, warn

SUBCLASS = "http://www.w3.org/2000/01/rdf-schema#subClassOf"
OWL = "http://www.w3.org/2002/07/owl#"
OBO = "http://purl.obolibrary.org/obo/"

# These may be asked of any ontology, though it lacks them or their names.
USUAL = {
    "is_a": [SUBCLASS],
    "part_of": [f"{OBO}BFO_0000050"],
    "has_part": [f"{OBO}BFO_0000051"],
    "occurs_in": [f"{OBO}BFO_0000066"],
    "develops_from": [f"{OBO}RO_0002202"],
    "regulates": [f"{OBO}RO_0002211", f"{OBO}RO_0002212", f"{OBO}RO_0002213"],
    "negatively_regulates": [f"{OBO}RO_0002212"],
    "positively_regulates": [f"{OBO}RO_0002213"],
}

# Each relation in use, with itself and its super-properties, and their names.
RELATIONS = """
SELECT DISTINCT (STR(?relation) AS ?iri) ?is_edge ?super (STR(?super) AS ?super_iri) (STR(?name) AS ?text) {
  { SELECT DISTINCT ?relation (true AS ?is_edge) { [] ?relation [] } }
  UNION { SELECT DISTINCT ?relation (false AS ?is_edge) { [] owl:onProperty ?relation FILTER(isIRI(?relation)) } }
  OPTIONAL { ?relation rdfs:subPropertyOf+ ?above }
  VALUES ?is_own { true false }
  BIND(COALESCE(IF(?is_own, ?relation, ?above), ?relation) AS ?super)
  OPTIONAL { ?super rdfs:label|oboInOwl:id|oboInOwl:shorthand ?name }
}"""

# A path cannot test whether a node is blank. These are the predicates that mark the blank classes of the hierarchy.
MARKS = """
SELECT (STR(?mark) AS ?iri) (EXISTS { ?class ?mark [] ; rdfs:subClassOf [] FILTER(isBlank(?class)) } AS ?has_parent) {
  VALUES ?mark { owl:onProperty owl:intersectionOf owl:unionOf owl:complementOf owl:oneOf }
  FILTER EXISTS { ?class ?mark [] FILTER(isBlank(?class))
    FILTER EXISTS { { [] rdfs:subClassOf|owl:someValuesFrom ?class } UNION { ?class rdfs:subClassOf [] } } }
}"""

IS_NAMED_CLASS = "[rdf:type = owl:Class] / ![owl:intersectionOf | owl:unionOf | owl:complementOf | owl:oneOf]"

SUCCESSORS = "SELECT (STR(?old) AS ?id) ?term { ?term oboInOwl:hasAlternativeId ?old }"

COMMON_ANCESTORS = """
PATH <urn:kronpath:python:step> = %s
SELECT DISTINCT ?left ?right ?ancestor {
  ?left <urn:kronpath:python:step>* ?ancestor . ?right <urn:kronpath:python:step>* ?ancestor %s
}"""
LOWEST = """FILTER NOT EXISTS {
  ?left <urn:kronpath:python:step>* ?lower . ?right <urn:kronpath:python:step>* ?lower .
  ?lower <urn:kronpath:python:step> ?ancestor FILTER(?lower != ?ancestor)
}"""


class Ontology:
    """What has been found out about one state of a database. A write replaces it."""

    def __init__(self, database: _native.Database) -> None:
        self._database = database
        self._prepared: dict[tuple[object, ...], _native.Prepared] = {}

    def check(self, terms: list[Any]) -> None:
        """Refuse a term that the data lacks, or that is only the former id of another."""
        for term, name in zip(terms, self._database.find(terms), strict=True):
            if successor := self._successors.get(name or str(term)):
                raise UnknownTerm(f"{term} is an alt_id, and its term is now {successor}")
            if name is None:
                raise UnknownTerm(f"{term!r} is no term of the data")

    def closure(self, via: tuple[str, ...], reflexive: bool, has_terms: bool, explain: bool) -> _native.Prepared:
        """The pairs of a term and an ancestor."""
        key = via, reflexive, has_terms, explain
        if key not in self._prepared:
            step = self.step(via)
            itself = "()" if has_terms else f"[{step}] | [^({step})] | {IS_NAMED_CLASS}"
            regex = f"({step})+ | {itself}" if reflexive else f"({step})+"
            self._prepared[key] = self._database.prepare(json.dumps({"regex": regex, "explain": explain}), None)
        return self._prepared[key]

    def common_ancestors(self, via: tuple[str, ...], lowest: bool) -> str:
        """A query that takes values for `?left` and `?right`."""
        return COMMON_ANCESTORS % (self.step(via), LOWEST if lowest else "")

    def step(self, via: tuple[str, ...]) -> str:
        """One step along any of these relations, be it an edge or an existential restriction."""
        if not via:
            raise InvalidInput("via needs at least one relation, such as is_a")
        relations = sorted({relation for name in via for relation in self._named(name)})
        if not relations:
            warn([f"the data has no relation {' or '.join(via)}, so no term has an ancestor by it"])
            return f"<{SUBCLASS}> / ![()]"
        ways = [f"<{iri}>" for iri, is_edge in relations if is_edge]
        if tests := [f"[<{OWL}onProperty> = <{iri}>]" for iri, is_edge in relations if not is_edge]:
            ways.append(f"<{SUBCLASS}> / ({' | '.join(tests)}) / <{OWL}someValuesFrom>")
        before = [f"<{iri}>" for iri, has_parent in self._marks if has_parent]
        after = [f"<{iri}>" for iri, _ in self._marks]
        first, last = (f"![{' | '.join(marks)}]" if marks else "()" for marks in (before, after))
        return f"{first} / ({' | '.join(ways)}) / {last}"

    def _named(self, name: str) -> set[tuple[str, bool]]:
        [known] = self._database.find([name])
        aliases = [name, known, *USUAL.get(name, [])]
        found = {relation for alias in aliases for relation in self._relations.get(alias or "", ())}
        if found or name in USUAL or (known and ":" in name):
            return found
        usual = [it for it in USUAL if self._named(it)]
        others = [it for it in self._relations if re.fullmatch(r"[a-z_]+", it) and it not in usual]
        raise InvalidInput(
            f"the data has no relation {name!r}; some that it has are {', '.join([*usual, *others][:20])}"
        )

    @cached_property
    def _relations(self) -> dict[str, set[tuple[str, bool]]]:
        """By any name, the IRI of each relation that it includes, and whether that is the label of edges."""
        relations: dict[str, set[tuple[str, bool]]] = {}
        for iri, is_edge, name, super_iri, text in self._rows(RELATIONS):
            local = re.split("[#/:]", super_iri or "")[-1]
            for alias in filter(None, [str(name), super_iri, local, text, text and text.replace(" ", "_")]):
                relations.setdefault(alias, set()).add((iri, is_edge))
        return relations

    @cached_property
    def _marks(self) -> list[tuple[Any, ...]]:
        return self._rows(MARKS)

    @cached_property
    def _successors(self) -> dict[str, Any]:
        return {old: term for old, term in self._rows(SUCCESSORS) if old != term}

    def _rows(self, query: str) -> list[tuple[Any, ...]]:
        _, columns, length, _, _ = self._database.query(query, [], None, False)
        return list(zip(*(column.cells(column.values(), 0, length) for column in columns), strict=True))
