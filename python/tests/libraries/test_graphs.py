"""NetworkX's graphs and pyformlang's grammars. pyformlang also judges the answers."""

import itertools

import kronpath
import networkx
import pytest
from pyformlang.cfg import CFG, Production, Terminal, Variable
from pyformlang.regular_expression import Regex
from pyformlang.rsa import RecursiveAutomaton

WORDS = ["".join(word) for length in range(6) for word in itertools.product("ab", repeat=length)]


def pairs(graph, regex, **options):
    return sorted(kronpath.Database().add_edges(graph, **options).paths(regex))


def test_the_label_of_an_edge_is_its_attribute_or_its_key():
    graph = networkx.MultiDiGraph([(0, 1, {"label": "a", "kind": "x"}), (0, 1, {"kind": "y"})])
    graph.add_edge(1, 2, key="is_a", kind="x")
    assert pairs(graph, "(a & edge) is_a") == [(0, 2)]
    assert pairs(graph, "(x & y) x", label="kind") == pairs(graph, "r r", relation="r") == [(0, 2)]
    assert pairs(graph.subgraph([1, 2]), "is_a") == [(1, 2)]
    assert pairs(networkx.path_graph(2), "edge") == [(0, 1), (1, 0)]
    with pytest.raises(kronpath.InvalidInput, match="the label of edge 1"):
        pairs(graph, "a", label="colour")
    with pytest.raises(kronpath.InvalidInput, match="not a tuple"):
        pairs(networkx.grid_2d_graph(2, 2), "edge")


def words_of(grammar):
    """In a tree of all short words, those that the grammar matches from the root."""
    db = kronpath.Database().add_edges((f"w{word[:-1]}", f"w{word}", word[-1]) for word in WORDS[1:])
    return sorted(node[1:] for node in db.paths(grammar, "w")["target"])


@pytest.mark.parametrize(
    "grammar",
    [
        CFG.from_text("S -> a S b S | epsilon"),
        CFG.from_text("S -> a\nT -> b T | S S | Dead", start_symbol=Variable("T")),
        CFG.from_text("S -> a S b | a b").to_normal_form(),
        CFG.from_text("S -> R_i a Eps\nR_i -> b\nEps -> a"),
    ],
)
def test_a_context_free_grammar(grammar):
    assert words_of(grammar) == sorted(word for word in WORDS if grammar.contains(list(word)))


def test_a_variable_may_have_the_name_of_a_terminal():
    start, named = Variable("x y"), Variable("a")
    productions = [Production(start, [named, Terminal("a")]), Production(named, [Terminal("b")])]
    assert words_of(CFG(start_symbol=start, productions=productions)) == ["ba"]
    with pytest.raises(kronpath.InvalidInput, match="no production"):
        words_of(CFG())


@pytest.mark.parametrize("text", ["a* b", "(a + b.b)* | $", "a (b | epsilon) a*"])
def test_a_regex(text):
    assert words_of(Regex(text)) == sorted(word for word in WORDS if Regex(text).accepts(list(word)))


def test_a_recursive_automaton():
    assert words_of(RecursiveAutomaton.from_ebnf("T -> b\nS -> a S T | $")) == ["", "aabb", "ab"]
