"""Two servers on one index file behind a real nginx, as docs/scale.md sets them up."""

import http.client
import re
import socket
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import pytest

COUNT = "SELECT (COUNT(*) AS ?n) { ?x label:a+ ?y }"


def free_ports(count):
    with ExitStack() as stack:
        return [stack.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in range(count)]


class Site:
    def __init__(self, kronpath, folder):
        self.kronpath, self.folder, self.index = kronpath, folder, folder / "data.kron"
        self.port, *self.ports = free_ports(3)
        self.processes = {}

    def write_index(self, edges):
        chain = "".join(f"{node} {node + 1} a\n" for node in range(edges))
        subprocess.run([self.kronpath, "index", "-", "--output", self.index], input=chain.encode(), check=True)

    def start_server(self, port):
        flags = ["--read-only", "--index-only", "--trust-proxy", "--allow-host", "data.example.org"]
        command = [self.kronpath, "serve", self.index, *flags, "--bind", f"127.0.0.1:{port}"]
        self.processes[port] = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        assert b"Listening" in self.processes[port].stdout.readline()

    def start_nginx(self):
        manual = (Path(__file__).parents[2] / "docs/scale.md").read_text()
        block = re.search(r"```nginx\n(.*?)```", manual, re.S)[1].replace("listen 80", f"listen 127.0.0.1:{self.port}")
        block = re.sub(r":700([12]) ", lambda it: f":{self.ports[int(it[1]) - 1]} ", block)
        paths = "".join(f"{kind}_temp_path {kind};" for kind in ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"])
        settings = f"daemon off; pid pid; events {{}} http {{ access_log off; {paths} {block} }}"
        (self.folder / "nginx.conf").write_text(settings)
        command = ["nginx", "-p", self.folder, "-c", "nginx.conf", "-e", "errors"]
        self.processes[self.port] = subprocess.Popen(command)
        while not (self.folder / "pid").exists():
            assert self.processes[self.port].poll() is None
            time.sleep(0.02)

    def stop(self, port):
        process = self.processes.pop(port)
        process.terminate()
        assert process.wait() == 0

    def ask(self, method, path, body=None, headers=()):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)
        connection.request(method, path, body, {"Host": "data.example.org", **dict(headers)})
        with connection.getresponse() as response:
            return response.status, response.read().decode()

    def count(self):
        status, text = self.ask("POST", "/go/query?format=csv", COUNT, {"Content-Type": "application/sparql-query"})
        return status, text.split()[-1]


@pytest.fixture
def site(kronpath, tmp_path):
    site = Site(kronpath, tmp_path)
    try:
        site.write_index(100)
        for port in site.ports:
            site.start_server(port)
        site.start_nginx()
        yield site
    finally:
        for port in list(site.processes):
            site.stop(port)


def test_the_servers_share_the_pages_of_the_file(site):
    assert [site.count() for _ in range(8)] == [(200, "5050")] * 8
    for port in site.ports:
        maps = Path(f"/proc/{site.processes[port].pid}/smaps").read_text()
        sizes = dict(re.findall(r"(\w+): +(\d+) kB", maps.split(str(site.index))[1].split("VmFlags")[0]))
        assert 0 < int(sizes["Pss"]) < int(sizes["Rss"])


def test_the_description_has_the_public_address_whatever_the_client_claims(site):
    claims = {"X-Forwarded-Host": "forged.test", "X-Forwarded-Port": "1", "Forwarded": "port=2"}
    assert "<http://data.example.org/go/sparql>" in site.ask("GET", "/go/sparql", headers=claims)[1]


def test_no_request_fails_while_the_servers_move_to_a_new_file(site):
    answers, is_done = [], threading.Event()

    def keep_asking():
        while not is_done.is_set():
            answers.append(site.count())

    def wait_for_answers():
        wanted = len(answers) + 50
        while len(answers) < wanted and not any(client.done() for client in clients):
            time.sleep(0.01)

    with ThreadPoolExecutor(4) as pool:
        clients = [pool.submit(keep_asking) for _ in range(4)]
        try:
            site.write_index(200)
            for port in site.ports:
                wait_for_answers()
                site.stop(port)
                wait_for_answers()
                site.start_server(port)
            wait_for_answers()
        finally:
            is_done.set()
    assert [client.result() for client in clients] == [None] * 4
    assert set(answers) == {(200, "5050"), (200, "20100")}
    assert answers[-1] == (200, "20100")
