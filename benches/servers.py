"""Starts kronpath's server and oxigraph's on loopback, and times queries over HTTP."""

import http.client
import socket
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")


def best(run: Callable[[], T]) -> tuple[T, float]:
    """The answer, and the milliseconds of the best of three runs."""
    times = []
    for _ in range(3):
        started = time.perf_counter()
        answer = run()
        times.append(time.perf_counter() - started)
    return answer, 1000 * min(times)


def send(port: int, route: str, media_type: str, body: bytes, timeout: float | None = None) -> bytes:
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=timeout)
    connection.request("POST", route, body, {"Content-Type": media_type, "Accept": "application/sparql-results+json"})
    return connection.getresponse().read()


def post(port: int, query: str, timeout: float | None = None) -> bytes:
    return send(port, "/query", "application/sparql-query", query.encode(), timeout)


@contextmanager
def kronpath(binary: str, data: Path, *flags: str) -> Iterator[int]:
    """The port of a server with this data. It fills no store, which would take a core meanwhile."""
    command = [binary, "serve", str(data), "--bind", "127.0.0.1:0", "--index-only", *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            assert server.stdout
            yield int(server.stdout.readline().rsplit(":", 1)[1])
        finally:
            server.kill()


@contextmanager
def oxigraph(triples: bytes) -> Iterator[int]:
    """The port of oxigraph's own server, with these N-Triples in memory."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = int(free.getsockname()[1])
    with subprocess.Popen(["oxigraph", "serve", "--bind", f"127.0.0.1:{port}"], stderr=subprocess.PIPE) as server:
        try:
            assert server.stderr
            # It says that it listens once it does.
            server.stderr.readline()
            send(port, "/store?default", "application/n-triples", triples)
            yield port
        finally:
            server.kill()


def as_triples(binary: str, data: Path) -> bytes:
    command = [binary, "query", str(data), "--query", "CONSTRUCT WHERE { ?s ?p ?o }", "--results-format", "nt"]
    return subprocess.run(command, capture_output=True, check=True).stdout
