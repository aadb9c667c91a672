"""`datasets fetch` from a mirror whose certificate only `SSL_CERT_FILE` vouches for."""

import http.server
import os
import ssl
import subprocess
import threading

import pytest


class Mirror(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200)
        self.send_header("Content-Length", "2")
        self.end_headers()
        self.wfile.write(b"no")


@pytest.fixture
def mirror(tmp_path):
    """The URL of a server on this machine, and the file with its certificate."""
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    request = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=mirror"]
    extensions = ["-addext", "subjectAltName=IP:127.0.0.1", "-addext", "basicConstraints=CA:FALSE"]
    subprocess.run([*request, *extensions, "-keyout", key, "-out", certificate], check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    with http.server.HTTPServer(("127.0.0.1", 0), Mirror) as server:
        server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever).start()
        yield f"https://127.0.0.1:{server.server_port}", certificate
        server.shutdown()


def test_fetch_trusts_the_certificates_of_ssl_cert_file(kronpath, mirror, tmp_path):
    url, certificate = mirror
    plain = {name: value for name, value in os.environ.items() if not name.startswith("SSL_CERT")}

    def complaint(**variables):
        command = [kronpath, "datasets", "fetch", "wc", "--mirror", url, "--cache", tmp_path / "cache"]
        return subprocess.run(command, env=plain | variables, check=False, capture_output=True, text=True).stderr

    assert "certificate" in complaint()
    # The download succeeds, and is then found not to be the graph.
    assert "SHA-256" in complaint(SSL_CERT_FILE=str(certificate))
    assert "absent.pem (SSL_CERT_FILE)" in complaint(SSL_CERT_FILE=str(tmp_path / "absent.pem"))
