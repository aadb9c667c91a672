"""The kinds of grammar that `Database.paths` takes, as the fields of a request."""

import os
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from ._errors import InvalidInput
from ._files import read_text
from ._tables import comes_from

# A nonterminal keeps its own name if that means nothing else in grammar text.
PLAIN_NAME = r"(?!(eps|epsilon|prefix|base|.*_[ir])$)[A-Za-z]\w*"


class Terminal(NamedTuple):
    name: str


# A nonterminal is a tuple, whose first item is its name.
Nonterminal = tuple[object, ...]
Production = tuple[Nonterminal, list[Terminal | Nonterminal]]


def fields_of(grammar: Any, start: str | None) -> dict[str, str | None]:
    if isinstance(grammar, os.PathLike):
        # In these two kinds of file, `+` and `.` mean something else.
        kinds = [part for part in os.path.basename(grammar).lower().split(".")[1:] if part in ("rsm", "re")]
        return {"grammar": read_text(grammar) + "".join(f"\n# format: {kind}" for kind in kinds[:1]), "start": start}
    if comes_from(grammar, "pyformlang"):
        first, productions = productions_of(grammar)
        return {"grammar": text_of(first if start is None else (start, None), productions)}
    if not isinstance(grammar, str):
        raise InvalidInput(f"a grammar is text, a Path or one of pyformlang's, and not a {type(grammar).__name__}")
    if re.fullmatch(r"[^\s<]+\.(cfg|cnf|rsm|re|txt)", grammar):
        raise InvalidInput(f"a string is the text of a grammar; for the file, give pathlib.Path({grammar!r})")
    has_rules = re.search(r"->|→|::=|\S\s*\n\s*\S", re.sub(r"(?im)^\s*(#|PREFIX\s).*", "", grammar))
    return {"grammar" if has_rules else "regex": grammar, "start": start}


def productions_of(grammar: Any) -> tuple[Nonterminal, list[Production]]:
    """The start symbol and the productions. pyformlang's own text has them in a random order, and no start."""
    if hasattr(grammar, "productions"):
        start = grammar.start_symbol
        productions: list[Production] = [
            ((str(it.head.value), None), [*symbols_of(it.body)]) for it in grammar.productions
        ]
        return (str(start and start.value), None), productions
    if hasattr(grammar, "boxes"):
        start = grammar.start_nonterminal if hasattr(grammar, "start_nonterminal") else grammar.initial_label
        boxes = {str(label.value): box.dfa for label, box in grammar.boxes.items()}
    elif hasattr(grammar, "to_epsilon_nfa") or hasattr(grammar, "start_states"):
        automaton = grammar.to_epsilon_nfa() if hasattr(grammar, "to_epsilon_nfa") else grammar
        return ("regex", None), [*productions_of_box("regex", automaton, {})]
    else:
        raise InvalidInput(f"pyformlang's {type(grammar).__name__} is no CFG, Regex or RecursiveAutomaton")
    return (str(start.value), None), [it for name, box in boxes.items() for it in productions_of_box(name, box, boxes)]


def symbols_of(body: list[Any]) -> Iterator[Terminal | Nonterminal]:
    # A variable may compare equal to the terminal of the same name, so only its class tells.
    for symbol in body:
        if type(symbol).__name__ == "Variable":
            yield str(symbol.value), None
        elif type(symbol).__name__ != "Epsilon":
            yield Terminal(str(symbol.value))


def productions_of_box(name: str, automaton: Any, boxes: dict[str, Any]) -> Iterator[Production]:
    """Each state becomes a nonterminal."""
    for state in automaton.start_states:
        yield (name, None), [(name, state)]
    yield from (((name, state), []) for state in automaton.final_states)
    for state, moves in automaton.to_dict().items():
        for symbol, following in moves.items():
            label = str(symbol.value)
            step = [] if type(symbol).__name__ == "Epsilon" else [(label, None) if label in boxes else Terminal(label)]
            for other in following if isinstance(following, set | frozenset) else [following]:
                yield (name, state), [*step, (name, other)]


def text_of(start: Nonterminal, productions: list[Production]) -> str:
    productions = without_dead_ends(productions)
    if all(head != start for head, _ in productions):
        raise InvalidInput(f"the start symbol {start[0]} has no production, so the grammar can match no path")
    terminals = {symbol.name for _, body in productions for symbol in body if isinstance(symbol, Terminal)}
    names: dict[Nonterminal, str] = {}
    taken = {*terminals, *(name.removesuffix("_r") for name in terminals), "S"}
    for head, _ in productions:
        if head not in names:
            name = str(head[0]) if re.fullmatch(PLAIN_NAME, str(head[0]), re.I | re.A) else "N"
            name += "" if head[1] is None else str(len(names))
            while name in taken and (name != "S" or head != start or name in terminals):
                name += "'"
            names[head] = name
            taken.add(name)
    lines = [
        f"{names[head]} -> {' '.join(quoted(it) if isinstance(it, Terminal) else names[it] for it in body) or '()'}"
        for head, body in sorted(productions, key=lambda production: production[0] != start)
    ]
    return "\n".join(lines)


def without_dead_ends(productions: list[Production]) -> list[Production]:
    """In grammar text, a nonterminal with no production would be taken for a terminal."""
    while True:
        heads = {head for head, _ in productions}
        kept = [it for it in productions if all(isinstance(symbol, Terminal) or symbol in heads for symbol in it[1])]
        if len(kept) == len(productions):
            return kept
        productions = kept


def quoted(terminal: Terminal) -> str:
    name = terminal.name
    if re.fullmatch(r"([a-z]+://|urn:)[^\s<>\"{}|^`\\]+", name):
        return f"<{name}>"
    if not name or re.search(r'["\r\n]', name):
        raise InvalidInput(f"a terminal cannot be empty, or hold a double quote or a line break: {name!r}")
    return f'"{name}"'
