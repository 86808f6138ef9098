"""What the server refuses, and how it ends. Each request goes to a server that is started here."""

import json
import signal
import socket
import sys
import time
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from pipeplan.benchmarks.workbench import served
from pipeplan.workbench.guards import MOST_BYTES
from support import PAPER, ROOT, write_village

JSON = {"Content-Type": "application/json"}
BUDGET = json.dumps({"key": "budget.annual", "text": "5"})
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write_village(tmp_path_factory.mktemp("served")).parent


@pytest.fixture(scope="module")
def server(folder):
    with served(folder / "village.toml") as started:
        yield started


def call(server, path, body=None, headers=None, with_token=True):
    address = urlsplit(server.address)
    connection = HTTPConnection(address.netloc)
    target = f"{path}?{address.query}" if with_token else path
    connection.request("GET" if body is None else "POST", target, body, headers or {})
    response = connection.getresponse()
    response.text = response.read().decode()
    connection.close()
    return response


def is_unchanged(server):
    return json.loads(call(server, "/view").text)["fields"]["budget.annual"] == "100,000"


def test_the_token_opens_the_page_and_its_cookie_keeps_it_open(server):
    page = call(server, "/")
    cookie, *marks = page.getheader("Set-Cookie").split("; ")
    assert (page.status, urlsplit(server.address).hostname) == (200, "127.0.0.1")
    assert {"HttpOnly", "SameSite=Strict"} <= set(marks)
    assert "default-src 'self'" in page.getheader("Content-Security-Policy")
    assert call(server, "/view", None, {"Cookie": cookie}, with_token=False).status == 200
    assert call(server, "/view", None, {"Cookie": f"{cookie}x"}, with_token=False).status == 403


@pytest.mark.parametrize("path", ["/", "/?token=", "/?token=%C3%A9", "/view", "/assets/map.js", "/nothing"])
def test_without_the_token_nothing_is_served(server, path):
    refused = call(server, path, with_token=False)
    assert (refused.status, refused.getheader("Set-Cookie")) == (403, None)
    assert call(server, "/field", BUDGET, JSON, with_token=False).status == 403


@pytest.mark.parametrize(
    "host", ["example.test:{}", "localhost:{}", "127.0.0.1.example.test:{}", "127.0.0.1"]
)
def test_another_host_name_is_refused_even_with_the_token(server, host):
    assert call(server, "/", None, {"Host": host.format(urlsplit(server.address).port)}).status == 403


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Origin": "http://example.test"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
        ({"Content-Type": "text/plain"}, 415),  # as a form on any page can send
    ],
)
def test_a_change_from_another_origin_is_refused(server, headers, status):
    assert call(server, "/field", BUDGET, JSON | headers).status == status
    assert is_unchanged(server)


@pytest.mark.parametrize(
    "path",
    [
        "/mains.csv",
        "/village.toml",
        "/assets/../routes.py",
        "/assets/..%2Froutes.py",
        "/assets/workbench.html",
        "/static/map.js",
        "/download/1/mains.csv",
        "/download/1/..%2Fmains.csv",
    ],
)
def test_it_serves_no_file_but_its_own(server, path):
    assert call(server, "/assets/map.js").status == 200
    assert call(server, path).status == 404


@pytest.mark.parametrize(
    ("path", "body", "cause"),
    [
        ("/field", {"key": "network.register", "text": "other.csv"}, "is not a field of the form"),
        ("/save", {"answer": 1, "path": "other.toml"}, "path: Extra inputs"),
        ("/save", {"answer": 999}, "has given way"),
        ("/choice", {"kind": "replace_in", "ids": ["A2"]}, "take a year"),
        ("/target", {"key": 5, "file": "other.csv"}, "Extra inputs"),
        ("/undo", [], "the request"),
    ],
)
def test_it_takes_no_path_and_no_malformed_request(server, folder, path, body, cause):
    refused = call(server, path, json.dumps(body), JSON)
    assert (refused.status, cause in refused.text) == (400, True)
    assert refused.getheader("Content-Type").startswith("text/plain")
    assert sorted(each.name for each in folder.iterdir()) == ["mains.csv", "village.toml"]


def test_a_large_request_is_refused_before_it_is_read(server):
    assert call(server, "/field", "", JSON | {"Content-Length": str(MOST_BYTES + 1)}).status == 413
    assert is_unchanged(server)


def test_a_port_in_use_gets_a_clear_error(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"port {port} is in use" in cli("serve", PAPER, "--port", port, code=2).stderr


def test_bad_input_is_told_before_anything_is_served(cli, tmp_path):
    assert not cli("serve", tmp_path / "none.toml", code=2).stdout
    assert "the saving gap must be" in cli("serve", PAPER, "--saving-gap", 5, code=2).stderr


@on_linux
def test_ctrl_c_leaves_no_solver_running():
    with served(ROOT / "examples/cases/jobs/jobs-2400.toml", "--gap", "0") as server:
        while "gap" not in json.loads(call(server, "/status").text)["text"]:
            assert server.process.poll() is None
            time.sleep(0.05)
        processes = server.processes()
        server.process.send_signal(signal.SIGINT)
        assert server.process.wait() == 0
    assert len(processes) > 1
    assert not [pid for pid in processes if Path(f"/proc/{pid}").exists()]
