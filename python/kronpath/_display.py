"""The first rows of a result, for a terminal and for a notebook."""

import html
from collections.abc import Sequence
from typing import Any

ROWS = 10
CHARACTERS = 60


def cell(value: Any) -> str:
    """Characters that would steer a terminal are spelt out."""
    text = "" if value is None else str(value)
    text = text if len(text) <= CHARACTERS else text[: CHARACTERS - 1] + "…"
    return "".join(it if it.isprintable() else ascii(it)[1:-1] for it in text)


def shape(length: int, width: int) -> str:
    return f"{length:,} row{'s' * (length != 1)}, {width} column{'s' * (width != 1)}"


def as_text(names: Sequence[str], rows: list[tuple[Any, ...]], length: int) -> str:
    lines = [[cell(value) for value in row] for row in [names, *rows]]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    table = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in lines]
    return "\n".join([*table, *["…"] * (length > len(rows)), f"({shape(length, len(names))})"])


def as_html(names: Sequence[str], rows: list[tuple[Any, ...]], length: int) -> str:
    def line(tag: str, row: Sequence[Any]) -> str:
        # A notebook takes the text between two dollar signs for TeX, unless they are in separate elements.
        texts = (html.escape(cell(value)).replace("$", "<span>$</span>") for value in row)
        return "<tr>" + "".join(f"<{tag}>{text}</{tag}>" for text in texts) + "</tr>"

    body = "".join(line("td", row) for row in [*rows, *[["…"] * len(names)] * (length > len(rows))])
    return f"<table><thead>{line('th', names)}</thead><tbody>{body}</tbody></table><p>{shape(length, len(names))}</p>"
