"""What a page of another origin can do in Chromium. Both origins are on loopback."""

import functools
import http.server
import json
import shutil
import threading
import urllib.request

import pytest
from playwright.sync_api import sync_playwright

FETCH = """async ([url, init]) => {
    try {
        const response = await fetch(url, init);
        return [response.status, await response.text(), response.headers.get("kronpath-warnings")];
    } catch {
        return ["blocked", "", null];
    }
}"""

PATHS = {"method": "POST", "headers": {"content-type": "application/json"}, "body": '{"regex": "a a | c"}'}
CLEAR = {
    "method": "POST",
    "headers": {"content-type": "application/x-www-form-urlencoded"},
    "body": "update=CLEAR+ALL",
}


@pytest.fixture(scope="module")
def fetch(tmp_path_factory):
    """Calls fetch() in a page of a site of its own."""
    files = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path_factory.mktemp("site"))
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), files) as site, sync_playwright() as playwright:
        threading.Thread(target=site.serve_forever, daemon=True).start()
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.goto(f"http://127.0.0.1:{site.server_port}/")
        yield lambda url, init: page.evaluate(FETCH, [url, init])
        site.shutdown()


def triples(url):
    with urllib.request.urlopen(f"{url}/stats") as response:
        return json.load(response)["triples"]


def test_by_default_it_neither_reads_nor_writes(serve, chain, fetch):
    url = serve(chain)
    assert fetch(f"{url}/stats", {})[0] == fetch(f"{url}/paths", PATHS)[0] == "blocked"
    # A form needs no preflight: it reaches the server, which must refuse it.
    assert fetch(f"{url}/update", CLEAR | {"mode": "no-cors"})[0] != "blocked"
    assert triples(url) == 4


def test_under_cors_it_reads_answers_warnings_and_errors_but_does_not_write(serve, chain, fetch):
    url = serve(chain, "--cors")
    status, text, warnings = fetch(f"{url}/paths", PATHS)
    answer = json.loads(text)
    assert (status, len(answer["results"]["bindings"])) == (200, 1)
    assert json.loads(warnings) == answer["warnings"]
    assert json.loads(fetch(f"{url}/query?query=oops", {})[1])["line"] == 1
    assert fetch(f"{url}/update", CLEAR)[0] == fetch(f"{url}/store", {"method": "DELETE"})[0] == 403
    assert triples(url) == 4


def test_under_cors_it_writes_with_the_token(serve, chain, token_file, fetch):
    url = serve(chain, "--cors", "--token-file", token_file)
    assert fetch(f"{url}/store", {"method": "DELETE"})[0] == 401
    assert fetch(f"{url}/store", {"method": "DELETE", "headers": {"authorization": "Bearer s3cret"}})[0] == 204
    assert triples(url) == 0
