"""The viewer's server, on loopback."""

import contextlib
import http.client
import re
import select
import shlex
import socket
import struct
from urllib.parse import urlsplit

import pytest
from browsing import serving
from harness import MAPS, ROOT, Run, plumbline


def ask(server, path, method="GET", **headers):
    with contextlib.closing(http.client.HTTPConnection(urlsplit(server.url).netloc, timeout=30)) as connection:
        connection.request(method, path, headers=headers)
        response = connection.getresponse()
        response.body = response.read()
    return response


def keys_in(stream):
    at = 0
    while at < len(stream):
        kind, number, size = struct.unpack_from("<IiI", stream, at)
        yield kind, number
        at += 12 + size + -size % 4


@pytest.fixture(scope="module")
def server(mapped):
    with serving("view", mapped.out) as process:
        yield process


def test_a_folder_is_shown_by_its_page_on_loopback(server, mapped):
    assert server.url.startswith("http://127.0.0.1:")
    assert ask(server, "/").body == (mapped.out / "index.html").read_bytes()


@pytest.mark.parametrize("path", ["/atlas.plumb", "/index.html", "/../report.json", "/%2e%2e/report.json"])
def test_no_file_is_served_by_its_path(server, path):
    assert ask(server, path).status == 404


def test_other_sites_are_refused(server):
    own = server.url.rstrip("/")
    assert ask(server, "/changes", Origin=own).status == 200
    assert ask(server, "/changes", Host="localhost:9000").status == 200  # As through an SSH tunnel.
    for headers in (
        {"Host": "site.example"},
        {"Host": "127.0.0.1.example"},
        {"Origin": "http://site.example"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
    ):
        assert ask(server, "/changes", **headers).status == 403, headers
    assert ask(server, "/", "DELETE").status == 405


def test_idle_clients_keep_no_page_waiting(server):
    address = ("127.0.0.1", urlsplit(server.url).port)
    with contextlib.ExitStack() as stack:
        idle = [stack.enter_context(socket.create_connection(address)) for _ in range(50)]
        assert ask(server, "/changes").status == 200
        assert len(select.select(idle, [], [], 0)[0]) < 25, "The answer had to wait until they were thrown out"


def test_a_port_that_is_taken_is_named(server, mapped):
    port = urlsplit(server.url).port
    assert f"port {port}" in plumbline("view", mapped.out, "--port", port, "--no-browser", status=2).stderr


def test_a_folder_without_results_is_explained(tmp_path):
    assert "holds no atlas.plumb" in plumbline("view", tmp_path, status=2).stderr


def test_only_changes_are_sent(mapped):
    with serving("view", mapped.out / "atlas.plumb") as server:
        revision, keys = 0, []
        while (11, 0) not in keys:  # The account of the run comes last.
            answer = ask(server, f"/changes?since={revision}")
            revision = answer.headers["Revision"]
            keys += keys_in(answer.body)
        assert len(set(keys)) == len(keys) > 5
        assert ask(server, f"/changes?since={revision}").body == b""


def test_a_watcher_that_never_reads_changes_no_result(room, mapped, tmp_path):
    with serving("run", room.path, "-o", tmp_path, "--view") as server, contextlib.ExitStack() as stack:
        for _ in range(4):
            stalled = stack.enter_context(socket.create_connection(("127.0.0.1", urlsplit(server.url).port)))
            stalled.sendall(b"GET /changes HTTP/1.1\r\nHost: localhost\r\n\r\n" * 4)
        server.wait(120)
    assert all(Run(tmp_path).files()[name] == mapped.files()[name] for name in MAPS)


def test_the_manual_runs(short, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "room").symlink_to(short.path)
    commands = re.findall("`plumbline (.*?)`", (ROOT / "docs/viewer.md").read_text())
    assert len(commands) == 3
    for words in map(shlex.split, commands):
        with serving(*words) as server:
            assert b"<canvas" in ask(server, "/").body
            if words[0] == "run":
                server.wait(120)
