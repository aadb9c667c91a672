"""SPARQL and grammars over graphs and ontologies, with paths that may be context-free.

>>> import kronpath
>>> db = kronpath.Database().add_edges([(0, 1, "a"), (1, 2, "a"), (2, 3, "b"), (3, 4, "b")])
>>> sorted(db.paths("S -> a S b | a b"))
[(0, 4), (1, 3)]
"""

import importlib
from typing import TYPE_CHECKING

from . import _native
from ._database import Database
from ._errors import DataWarning, Error, InvalidInput, OutOfMemory, OutOfTime, ParseError, StorageError, UnknownTerm
from ._result import Result
from ._values import Literal

__all__ = [
    "DataWarning",
    "Database",
    "Error",
    "InvalidInput",
    "Literal",
    "OutOfMemory",
    "OutOfTime",
    "ParseError",
    "Result",
    "StorageError",
    "UnknownTerm",
    "limit_memory",
]
__version__ = _native.VERSION


def limit_memory(megabytes: int | None) -> None:
    """Limit the memory that all databases and results of this process take together. `None` lifts the limit.

    At first it is three quarters of the machine's memory, or of the container's.
    """
    if megabytes is not None and megabytes <= 0:
        raise InvalidInput(f"the limit on memory is a number of megabytes or None, and not {megabytes}")
    _native.set_memory_limit(megabytes and megabytes << 20)


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        # Dask is an extra, so its module is imported on first use.
        if name == "dask":
            return importlib.import_module(".dask", __name__)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


_native.set_memory_limit(_native.default_memory_limit())
