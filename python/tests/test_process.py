"""Ctrl-C, threads, forks, limits and the command. It needs no other package."""

import json
import signal
import subprocess
import sys
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import kronpath
import pytest

ENDLESS = "SELECT (SUM(RAND()) AS ?n) { ?a ?p ?b . ?c ?p ?d . ?e ?p ?f . ?g ?p ?h }"
STAR = "kronpath.Database().add_edges((n, 0, 'p') for n in range(1, %d))"

# A named pipe that never ends, so that a load lasts until it is interrupted.
PIPE = """
        import os, signal, threading
        os.mkfifo("pipe")
        def feed():
            try:
                with open("pipe", "wb") as pipe:
                    while True:
                        pipe.write(b"7 8 a\\n" * 10_000)
            except BrokenPipeError:
                pass
        threading.Thread(target=feed, daemon=True).start()
"""


@pytest.mark.parametrize(
    "work",
    [
        f"db.query({ENDLESS!r})",
        f"db.update({f'INSERT {{ node:0 label:p ?n }} WHERE {{ {ENDLESS} }}'!r})",
        "db.load('pipe')",
        "db.add_edges(itertools.repeat((7, 8)))",
        "collections.deque(db.paths('p ^p'), 0)",
    ],
)
def test_ctrl_c_is_raised_once_and_leaves_the_database_as_it_was(script, work):
    done = script(f"""{PIPE}
        import collections, itertools, time
        db = {STAR % 100_000}
        threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT]).start()
        try:
            {work}
        except KeyboardInterrupt:
            time.sleep(0.2)
            print(len(db.add_edges([(0, 1)]).query("SELECT * {{ ?s ?p ?o }}")))
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    """)
    assert done.stdout == "100000\n"


def test_a_load_shows_its_progress_only_if_it_should(script):
    code = f"""{PIPE}
        import sys
        sys.stderr.isatty = lambda: %s
        threading.Timer(2, os.kill, [os.getpid(), signal.SIGINT]).start()
        try:
            kronpath.Database("pipe", progress=%s)
        except KeyboardInterrupt:
            os.remove("pipe")
    """
    for is_terminal, progress, is_shown in [(True, None, True), (True, False, False), (False, None, False)]:
        assert ("kronpath: loading" in script(code % (is_terminal, progress)).stderr) == is_shown


def test_a_timeout(chain):
    chain.add_edges((n, 0, "p") for n in range(1000))
    with pytest.raises(TimeoutError, match=r"0.05 s \(timeout=\)") as caught:
        chain.query(ENDLESS, timeout=0.05)
    assert isinstance(caught.value, kronpath.OutOfTime)


def test_too_many_pairs_can_be_counted_and_sampled_but_not_listed(script):
    done = script(f"""
        import pickle
        db = {STAR % 400_001}
        result = db.paths("p ^p")
        print(len(result), next(iter(result)), repr(result).splitlines()[-1])
        reads = [lambda: result["source"], result.to_pandas, result.to_scipy, result.to_polars]
        reads += [result.__arrow_c_stream__, lambda: pickle.dumps(result)]
        reads += [lambda: kronpath.limit_memory(400) or db.query("SELECT * {{ ?x label:p/^label:p ?y }}")]
        for read in reads:
            try:
                read()
            except kronpath.OutOfMemory as error:
                assert isinstance(error, MemoryError) and "limit_memory" in str(error)
                print(db.count("p"))
    """)
    assert done.stdout.splitlines() == ["160000000000 (1, 1) (160,000,000,000 rows, 2 columns)", *["400000"] * 7]


def test_threads_share_a_database_and_a_result(chain):
    shared = chain.paths("a+")

    def work(number):
        chain.add_edges([(number, -1, "c"), (-1, number, "c")])
        assert sorted(shared) == [(0, 1), (0, 2), (1, 2)]
        assert (number, number) in list(chain.ancestors(number, "c"))
        return chain.count("c")

    with ThreadPoolExecutor(8) as pool:
        counts = list(pool.map(work, range(10, 110)))
    assert {count % 2 for count in counts} == {0}
    assert chain.count("c") == 200


def test_a_forked_child_works_or_raises(script):
    done = script(f"""
        import os, threading, time
        db = {STAR % 100_000}
        db.count("p ^p")
        def in_child(*works):
            if os.fork():
                return os.wait()
            for work in works:
                try:
                    print(work(), flush=True)
                except kronpath.Error as error:
                    print("fork" in str(error), flush=True)
            os._exit(0)
        in_child(
            lambda: db.count("S -> p S? ^p"),
            lambda: db.ancestors(5, "p")["ancestor"],
            lambda: {STAR % 100_000}.count("p"),
            lambda: db.update("CLEAR ALL"),
            lambda: kronpath.Database.open("store"),
        )
        threading.Thread(target=db.query, args=[{ENDLESS!r}], daemon=True).start()
        time.sleep(0.5)
        in_child(lambda: db.count("p"))
    """)
    assert done.stdout.split() == [str(99_999**2), "[0]", "99999", "True", "True", "True"]


def test_importing_it_imports_no_other_package(script):
    done = script("import sys; print({'pandas', 'numpy', 'pyarrow', 'dask'} & set(sys.modules))")
    assert done.stdout == "set()\n"


def test_the_command_answers_and_serves_the_console():
    command = Path(sys.executable).with_name("kronpath")
    asked = subprocess.run([command, "paths", "-", "--regex", "a+"], input=b"0 1 a", capture_output=True, check=True)
    assert len(json.loads(asked.stdout)["results"]["bindings"]) == 1
    assert subprocess.run([command, "query", "--query", "ASK {"], capture_output=True, check=False).returncode == 1
    with subprocess.Popen([command, "serve", "--demo", "--bind", "127.0.0.1:0"], stdout=subprocess.PIPE) as server:
        url = server.stdout.readline().split()[-1].decode()
        try:
            with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url) as page:
                assert b"<title>kronpath</title>" in page.read()
        finally:
            server.send_signal(signal.SIGINT)
    assert server.returncode == 0
