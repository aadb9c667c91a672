"""Small databases. Any warning that a test does not expect fails it."""

import signal
import subprocess
import sys
import textwrap
from pathlib import Path

import kronpath
import pytest

CHECKOUT = Path(__file__).parents[2]


def pytest_configure(config):
    config.addinivalue_line("filterwarnings", "error::kronpath.DataWarning")
    # A shell starts a background job with Ctrl-C ignored, and the tests' processes would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def chain():
    """Four edges that spell a a b b."""
    return kronpath.Database().add_edges([(0, 1, "a"), (1, 2, "a"), (2, 3, "b"), (3, 4, "b")])


@pytest.fixture
def flower():
    return kronpath.Database(CHECKOUT / "datasets/flower.obo", CHECKOUT / "datasets/flower.gaf")


@pytest.fixture
def script(tmp_path):
    """Runs some code in an interpreter of its own, which has to end well, and returns what it has printed."""

    def run(code):
        command = [sys.executable, "-c", "import kronpath\n" + textwrap.dedent(code)]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120, check=False)
        assert done.returncode == 0, done.stderr
        return done

    return run
