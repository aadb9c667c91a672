"""The files of a load with their progress, and the files of grammars and rules."""

import codecs
import os
import sys
import time
from typing import IO

from ._errors import InvalidInput

Path = str | os.PathLike[str]
File = Path | bytes | IO[bytes] | IO[str]
Source = str | tuple[bytes, str | None]

# A load that ends within this many seconds shows no progress. After that it is drawn this often.
PATIENCE_S = 1.0
REDRAW_S = 0.2


def source_of(file: File) -> Source:
    """A path that exists, or the content of a file with its name."""
    if isinstance(file, str | os.PathLike):
        path = os.path.expanduser(file)
        os.stat(path)
        # To the library, a dash is standard input.
        return os.path.join(os.curdir, path) if path == "-" else path
    if isinstance(file, bytes):
        return file, None
    if not hasattr(file, "read"):
        raise InvalidInput(f"a file is a path, bytes or an open file, and not a {type(file).__name__}; see add_edges()")
    content, name = file.read(), getattr(file, "name", None)
    return content.encode() if isinstance(content, str) else content, name if isinstance(name, str) else None


def stored_bytes(source: Source) -> int:
    if not isinstance(source, str):
        return len(source[0])
    files = [os.path.join(folder, name) for folder, _, names in os.walk(source) for name in names] or [source]
    return sum(os.path.getsize(file) for file in files if os.path.isfile(file))


def read_text(path: Path) -> str:
    """The text of a file in UTF-8, or in UTF-16 with a byte-order mark."""
    with open(os.path.expanduser(path), "rb") as file:
        content = file.read()
    is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return content.decode("utf-16" if is_wide else "utf-8-sig")
    except UnicodeDecodeError as cause:
        raise InvalidInput(f"{path}: byte {cause.start + 1} is not UTF-8; save the file in that encoding") from None


def is_watched() -> bool:
    """Whether standard error is a terminal or a notebook."""
    return sys.stderr is not None and (sys.stderr.isatty() or type(sys.stderr).__module__.startswith("ipykernel"))


class Progress:
    """One line on standard error, which is drawn over and at last wiped."""

    def __init__(self, sources: list[Source], delay: float) -> None:
        self._total = sum(map(stored_bytes, sources))
        self._due = time.monotonic() + delay
        self._width = 0

    def __call__(self, read: int) -> None:
        if time.monotonic() >= self._due:
            self._due = time.monotonic() + REDRAW_S
            share = f" of {self._total / 1e6:,.1f} MB ({read / self._total:.0%})" if read <= self._total > 0 else " MB"
            self._draw(f"kronpath: loading, {read / 1e6:,.1f}{share}")

    def wipe(self) -> None:
        if self._width:
            self._draw("")

    def _draw(self, line: str) -> None:
        print(f"\r{line:{self._width}}", end="" if line else "\r", file=sys.stderr, flush=True)
        self._width = len(line)
