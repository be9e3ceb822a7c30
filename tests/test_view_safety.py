"""Whom the viewer answers, its limits, and files that change under it."""

import json
import re
import signal
import socket
import sqlite3
import time
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np
import pytest
from browser import viewing
from support import BASIN, ROOT, ow, refused, snapshot, write

WHOLE = {"axis": 1, "at": 10_000, "window": [[0, 20_000], [-10_000, 0]], "size": [300, 300]}


@pytest.fixture
def mesh():
    ow("mesh", BASIN, "--fmax", 0.3, "-o", "a.owv")
    return Path("a.owv")


def raw(viewer, data):
    with socket.create_connection(("127.0.0.1", viewer.port), timeout=30) as connection:
        connection.sendall(data)
        return int(connection.makefile("rb").read().split()[1])


def test_the_address_is_printed_first_and_ctrl_c_ends_it(mesh):
    with viewing(mesh) as first, viewing(mesh, "--json") as second:
        for viewer in first, second:
            assert re.fullmatch(r"http://127\.0\.0\.1:\d+/[0-9a-f]{32}/", viewer.url)
        assert first.path != second.path
        listening = [
            line.split()[1]
            for line in Path("/proc/net/tcp").read_text().splitlines()
            if line.split()[3] == "0A"
        ]
        assert [own for own in listening if own.endswith(f":{first.port:04X}")] == [
            f"0100007F:{first.port:04X}"
        ]
        assert "--port" in refused("view", mesh, "--no-browser", "--port", first.port)
        first.process.send_signal(signal.SIGINT)
        assert first.process.wait(30) == 130


def test_it_wants_its_token_and_its_own_name_and_serves_no_file(mesh):
    write("secret.txt", "secret")
    with viewing(mesh) as viewer:
        token = viewer.path
        for host in f"127.0.0.1:{viewer.port}", "localhost:9999", "LOCALHOST", "[::1]:80":
            assert viewer.get(token, Host=host)[0] == 200
        for host in (
            "example.test",
            "localhost.example.test",
            "127.0.0.1.example.test:80",
            "localhost:x",
            "",
        ):
            assert viewer.get(token, Host=host)[0] == 403
        data = viewer.route("describe").removeprefix(token)
        for wrong in "/", token[:-2] + "/", token[:-1] + "0/", "/" + "0" * 32 + "/", "//":
            assert viewer.get(wrong)[0] == viewer.get(wrong + data)[0] == 403
        for name in "secret.txt", "../secret.txt", "%2e%2e/secret.txt", "a.owv", "main.js", "/":
            assert viewer.get(token + name) == (404, b"there is no such page")
        for method in "POST", "PUT", "DELETE", "OPTIONS":
            assert viewer.get(token, method)[0] == 405
        start = f"GET {token} HTTP/1.1\r\n".encode()
        assert raw(viewer, start + b"\r\n") == 403
        assert raw(viewer, start + b"Host: localhost\r\nHost: example.test\r\n\r\n") == 403


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ({"size": [4097, 1]}, "4096 pixels"),
        ({"size": [0, 5]}, "pixels"),
        ({"size": [-1, 5]}, "malformed"),
        ({"axis": 3}, "axis"),
        ({"window": [[1, 1], [0, 1]]}, "window"),
        ({"window": [[-1e308, 1e308], [0, 1]]}, "window"),
        ({"layer": 1}, "no such layer"),
        ({"field": 4}, "no such field"),
        ({"path": "secret.txt"}, "unknown field"),
        ({"triangles": 2**25}, "triangles"),
        ({"values": [1] * 9}, "isovalues"),
        ({"within": [[0, 0, 0], [1, 0, 1]]}, "box"),
    ],
)
def test_a_question_past_a_limit_is_refused(mesh, query, words):
    with viewing(mesh) as viewer:
        status, text = viewer.refusal("slice", **WHOLE | query)
        assert status == 400 and words in text
        assert viewer.ask("slice", **WHOLE)["size"] == [300, 300]


def test_requests_and_connections_have_limits(mesh):
    with viewing(mesh, "--memory", "64MiB") as viewer:
        start = f"GET {viewer.path} HTTP/1.1\r\nHost: localhost\r\n".encode()
        assert raw(viewer, start + b"A: " + b"a" * 70_000 + b"\r\n\r\n") == 431
        assert raw(viewer, start + b"A: a\r\n" * 200 + b"\r\n") == 431
        assert raw(viewer, b"\x16\x03\x01 no request") == 400
        assert "--memory" in viewer.refusal("slice", **WHOLE | {"size": [4096, 4096]})[1]
        with ExitStack() as stack:
            idle = [
                stack.enter_context(socket.create_connection(("127.0.0.1", viewer.port)))
                for _ in range(33)
            ]
            assert idle[-1].recv(12) == b"HTTP/1.1 503"
        deadline = time.monotonic() + 60
        while True:
            try:
                if viewer.get(viewer.path)[0] == 200:
                    break
            except ConnectionError:
                pass
            assert time.monotonic() < deadline
        assert viewer.peak() < 64 << 20


def test_it_never_writes_even_to_finish_a_dead_writers_edit(mesh):
    with closing(sqlite3.connect(mesh)) as sql:
        sql.executescript("PRAGMA cache_size = 1; BEGIN; UPDATE field_0 SET data = zeroblob(5000)")
        half_done = snapshot()
    with viewing(mesh) as viewer:
        before = snapshot(), mesh.stat().st_mtime_ns
        (
            viewer.ask("slice", **WHOLE),
            viewer.ask("surface", triangles=999),
            viewer.get(viewer.route("page")),
        )
        assert (snapshot(), mesh.stat().st_mtime_ns) == before
        for path, data in half_done.items():
            path.write_bytes(data)
        for ask in "slice", "probe", "describe":
            assert "a.owv: it has an unfinished edit" in viewer.refusal(ask, **WHOLE)[1]
    assert len(half_done) == 2 and snapshot() == half_done
    assert "unfinished edit" in refused("view", mesh, "--no-browser")


def test_a_file_that_changes_gives_a_message_and_a_reload_opens_it_again(mesh):
    with viewing(mesh) as viewer:
        elements = ow("mesh", BASIN, "--fmax", 0.2, "-o", mesh)["elements"]
        assert viewer.refusal("slice", **WHOLE) == (
            409,
            "a.owv: it has changed since it was opened",
        )
        assert ["Elements", f"{elements:,}"] in viewer.ask("describe")["layers"][0]["facts"]
        viewer.ask("slice", **WHOLE)
        whole = mesh.read_bytes()
        mesh.write_bytes(whole[: len(whole) // 2])
        assert viewer.refusal("slice", **WHOLE)[0] == 409
        assert "a.owv" in viewer.refusal("describe")[1]
        mesh.unlink()
        assert "moved or deleted" in viewer.refusal("probe")[1]


def test_damage_in_a_block_is_named(mesh):
    with closing(sqlite3.connect(mesh)) as sql, sql:
        sql.execute("UPDATE field_1 SET data = zeroblob(length(data))")
    with viewing(mesh) as viewer:
        assert re.search(
            "a.owv: the field vs of elements .* checksum",
            viewer.refusal("slice", field=1, **WHOLE)[1],
        )
        viewer.ask("slice", field=0, **WHOLE)


@pytest.mark.parametrize(
    ("flags", "status", "words"),
    [
        ("--field nothing", 1, 'choose from "vp", "vs"'),
        ("--slice z=5", 2, "z is from -10000 to 0"),
        ("--slice z=-5 --slice z=-6", 2, "twice"),
        ("--value 3", 2, "--value is for volumes"),
        ("--labels", 2, "labels need"),
        ("-o a.png", 2, ".html"),
        ("-o a.html --max-bytes 10kB", 1, "--max-bytes"),
        ("missing.nii", 1, "missing.nii"),
        (str(ROOT / "examples/shell.toml"), 1, "octweave mesh"),
    ],
)
def test_what_cannot_be_shown_is_refused_before_it_listens(mesh, flags, status, words):
    assert words in refused("view", mesh, *flags.split(), "--no-browser", status=status)


def test_a_saved_page_keeps_within_its_size_and_says_how():
    np.save("noise.npy", np.random.default_rng(0).random((60, 60, 60), "f4"))
    whole, small = (
        ow("view", "noise.npy", "-o", f"{size}.html", "--max-bytes", size)
        for size in ("20MB", "900kB")
    )
    assert not whole["reductions"] and whole["bytes"] == Path("20MB.html").stat().st_size > 900_000
    assert "resolution" in small["reductions"][-1] and Path("900kB.html").stat().st_size <= 900_000
    assert json.dumps(small["reductions"][-1]) in Path("900kB.html").read_text()


def test_it_warns_of_mixed_units_and_of_an_isovalue_that_gives_nothing():
    files = [ROOT / "examples" / name for name in ("scan.nrrd", "cells.nrrd")]
    units, value, _ = ow("view", *files, "--value", 999, "-o", "a.html")["warnings"]
    assert "in mm and cells.nrrd in µm" in units and "no surface at 999" in value
    with viewing(files[0]) as viewer:
        assert "no surface" in viewer.refusal("download", values=[999], format="stl")[1]
