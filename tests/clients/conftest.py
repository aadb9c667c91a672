"""The real binary, for the tests that use it through other people's clients."""

import os
import subprocess

import pytest


@pytest.fixture
def kronpath():
    return os.environ["KRONPATH"]


@pytest.fixture
def chain(tmp_path):
    """Four edges that spell a a b b."""
    path = tmp_path / "chain.csv"
    path.write_text("0 1 a\n1 2 a\n2 3 b\n3 4 b\n")
    return path


@pytest.fixture
def token_file(tmp_path):
    path = tmp_path / "token"
    path.write_text("s3cret\n")
    return path


@pytest.fixture
def serve(kronpath):
    """Starts a server with the given arguments and returns its URL."""
    servers = []

    def start(*arguments):
        command = [kronpath, "serve", "--bind", "127.0.0.1:0", *arguments]
        servers.append(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
        return servers[-1].stdout.readline().split()[-1]

    yield start
    for server in servers:
        server.terminate()
    assert all(server.wait() == 0 for server in servers)
