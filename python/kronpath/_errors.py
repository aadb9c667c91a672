"""The exceptions and the warning. Each exception is also the built-in one that a caller would expect."""

import re
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from types import FrameType


class Error(Exception):
    """Any failure of kronpath's."""


class ParseError(Error, SyntaxError):
    """A fault at a place in a query, a grammar or a file. `lineno` and `offset` count from 1."""

    def __str__(self) -> str:
        return self.msg

    def __reduce__(self) -> tuple[object, ...]:
        # Without this, Dask's way to pickle an exception would lose the place.
        return type(self), self.args


class InvalidInput(Error, ValueError):
    """An argument or some data that cannot be used."""


class UnknownTerm(Error, KeyError):
    """A term that the ontology does not have."""

    def __str__(self) -> str:
        return str(self.args[0])


class OutOfTime(Error, TimeoutError):
    """The `timeout` has passed."""


class OutOfMemory(Error, MemoryError):
    """The work does not fit the limit on memory. See `limit_memory`."""


class StorageError(Error, OSError):
    """A file or a store cannot be read or written."""


class DataWarning(UserWarning):
    """Something was repaired, left out or guessed, or a name matches nothing."""


CLASSES: dict[str, type[Error]] = {
    "Invalid": InvalidInput,
    "TooLarge": InvalidInput,
    "OutOfTime": OutOfTime,
    "OutOfMemory": OutOfMemory,
    "Io": StorageError,
}

# The library's messages name the flags of the command.
ARGUMENTS = {
    "--columns TAIL,HEAD[,LABEL]": "columns=[tail, head, label]",
    "--label NAME": "label=name",
    "--where COLUMN=VALUE": "where={column: value}",
    "--timeout-s": "timeout=",
    "--memory-mb": "kronpath.limit_memory",
    "--read-only": "read_only=True",
    "--prefix": "prefixes=",
    "--iris": "iris=True",
    "--strict": "strict=True",
    **{f"--{name}": f"{name}=" for name in ["columns", "label", "where", "format", "base", "graph", "start"]},
}
FLAG = r"(?<![\w`-])(" + "|".join(map(re.escape, ARGUMENTS)) + r")(?![\w-])"


def reworded(message: str) -> str:
    return re.sub(FLAG, lambda flag: ARGUMENTS[flag[0]], message)


def exception(kind: str, message: str, place: tuple[int, int] | None) -> Error:
    """The native module calls this with the name of the library's `ErrorKind`."""
    if place and kind == "Invalid":
        return ParseError(reworded(message), (None, *place, None))
    return CLASSES.get(kind, Error)(reworded(message))


@contextmanager
def showing(text: str, name: str) -> Iterator[None]:
    """Give a `ParseError` its line of `text`, under which Python draws a caret."""
    try:
        yield
    except ParseError as error:
        line = "".join(text.split("\n")[(error.lineno or 1) - 1 :][:1])
        shown = ParseError(error.msg, (name, error.lineno, error.offset, line))
        raise shown from None


def warn(messages: Iterable[str]) -> None:
    """Issue each message as a warning about the line that has called kronpath."""
    for message in messages:
        level = 1
        frame: FrameType | None = sys._getframe()
        while frame and frame.f_globals.get("__package__") == __package__:
            level, frame = level + 1, frame.f_back
        warnings.warn(reworded(message), DataWarning, stacklevel=level)
