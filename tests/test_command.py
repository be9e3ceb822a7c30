"""What holds for every command: usage, outputs that are whole, signals and progress."""

import os
import pty
import signal
import sqlite3
import subprocess
import sys
import time
from pathlib import Path

import pytest
from support import BASIN, OCTWEAVE, limit_file_size, ow, refused, run, shell, snapshot, write

SMALL = ["mesh", BASIN, "--fmax", 0.1]
LONG = [OCTWEAVE, "mesh", BASIN, "--fmax", "12", "-o", "a.owv"]


@pytest.mark.parametrize(
    "flags",
    [
        [],
        ["--fmax", 1],
        ["-o", "a.owv"],
        ["--fmax", -1, "-o", "a.owv"],
        ["--fmax", "nan", "-o", "a.owv"],
        ["--fmax", 1, "-o", "a.vtu"],
        ["--fmax", 1, "--dry-run", "--roots", "2x2"],
        ["--fmax", 1, "--dry-run", "--roots", "0x1x1"],
        ["--fmax", 1, "--dry-run", "--memory", "512"],
        ["--fmax", 1, "--dry-run", "--threads", 0],
        ["--fmax", 1, "--dry-run", "--fields", "vs,VS"],
    ],
)
def test_wrong_usage(flags):
    refused("mesh", BASIN, *flags, status=2)


def test_flags_for_models_are_refused_elsewhere():
    refused("mesh", shell(3), "--dry-run", "--fmax", 1, status=2)
    refused("mesh", shell(3), "--dry-run", "--roots", "best", status=2)


def test_the_digest_follows_the_content_alone():
    digests = {ow(*SMALL, "-o", "a.owv", "--threads", n)["digest"] for n in (1, 2, 3, 16)}
    assert len(digests) == 1
    for flags in ["--fields", "vs"], ["--vs-min", 600], ["--ppw", 11], ["--roots", "4x4x2"]:
        digests.add(ow(*SMALL, *flags, "-o", "a.owv")["digest"])
    assert len(digests) == 5


def test_outputs_never_replace_inputs():
    write("model.owv", BASIN.read_bytes())
    os.symlink("model.owv", "link.owv")
    assert "replace the input" in refused("mesh", "model.owv", "--fmax", 0.1, "-o", "link.owv")
    assert "folder does not exist" in refused(*SMALL, "-o", "nowhere/a.owv")


def test_files_that_are_not_our_database():
    sqlite3.connect("other.db").execute("CREATE TABLE t (x)").connection.close()
    assert "not an octweave database" in refused("info", "other.db")
    assert "not an octweave database" in refused("check", BASIN)
    ow(*SMALL, "-o", "a.owv")
    whole = Path("a.owv").read_bytes()
    assert "cut short" in refused("info", write("cut.owv", whole[: len(whole) // 2]))
    sqlite3.connect("a.owv").execute("PRAGMA user_version = 2").connection.close()
    assert "format version is 2" in refused("info", "a.owv")


def test_swapped_rows_are_caught_and_placed():
    ow("mesh", BASIN, "--fmax", 0.3, "-o", "a.owv")
    with sqlite3.connect("a.owv") as database:
        database.execute(
            "UPDATE field_1 SET data = (SELECT data FROM field_0 WHERE id = field_1.id)"
        )
    for command in ["check", "a.owv"], ["export", "a.owv", "a.vtu"], ["export", "a.owv", "a.csv"]:
        message = refused(*command)
        assert "a.owv: the field vs of elements" in message and "checksum is wrong" in message


WRITER = """
import sqlite3, sys
database = sqlite3.connect("a.owv", isolation_level=None)
database.executescript("PRAGMA cache_size = 1; BEGIN; UPDATE field_0 SET data = zeroblob(9000);")
print(flush=True)
sys.stdin.read()
"""


def test_a_live_writer_is_spared_and_a_dead_one_does_no_harm():
    ow("mesh", BASIN, "--fmax", 0.4, "-o", "a.owv")
    with subprocess.Popen(
        [sys.executable, "-c", WRITER], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as writer:
        writer.stdout.readline()
        assert "another program is writing" in refused(*SMALL, "-o", "a.owv")
        writer.kill()
    assert Path("a.owv-journal").exists()
    assert ow(*SMALL, "-o", "a.owv")["digest"] == ow("check", "a.owv")["digest"]
    assert not Path("a.owv-journal").exists()


def test_failed_writes_leave_older_outputs_intact():
    ow("mesh", BASIN, "--fmax", 0.6, "-o", "big.owv")
    ow(*SMALL, "-o", "a.owv")
    assert "a.owv: " in refused(
        "mesh", BASIN, "--fmax", 0.6, "-o", "a.owv", preexec_fn=limit_file_size
    )
    for output in ["a.csv"], ["a.vtu"], ["flat", "--format", "npy"]:
        ow("export", "a.owv", *output)
        assert f"{output[0]}: " in refused("export", "big.owv", *output, preexec_fn=limit_file_size)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_nothing_behind(number):
    ow(*SMALL, "-o", "a.owv")
    before = snapshot()
    with subprocess.Popen([*LONG, "--memory", "40MiB", "--temp-dir", "."]) as process:
        while not any(path.stat().st_size > 10**6 for path in Path().glob(".octweave-*")):
            assert process.poll() is None
            time.sleep(0.01)
        process.send_signal(number)
    assert process.returncode == 130 and snapshot() == before


def test_progress_shows_on_a_terminal_only():
    assert run("mesh", BASIN, "--fmax", 4, "-o", "a.owv").stderr == ""
    screen, terminal = pty.openpty()
    with subprocess.Popen(LONG, stderr=terminal, env={**os.environ, "TERM": "xterm"}) as process:
        os.close(terminal)
        shown = b""
        while b"store [" not in shown:
            shown += os.read(screen, 1000)
        process.terminate()
    assert b"%" in shown
