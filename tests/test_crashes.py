"""Writers that are killed, and writes that fail."""

import os
import random
import shutil
import subprocess
import time
from pathlib import Path

import pytest
from support import BASIN, RELEASE, ROOT, TEST_ALL, ow, refused

LEDGER = [RELEASE / "examples/ledger", "a.owv"]
LAST = 5
#: The release tier runs five times the rounds.
EFFORT = 5 if TEST_ALL else 1


@pytest.fixture(scope="module")
def faults(tmp_path_factory):
    """The environment in which a program's n-th write or sync goes wrong."""
    library = tmp_path_factory.mktemp("faults") / "faults.so"
    subprocess.run(
        ["cc", "-shared", "-fPIC", ROOT / "tests/faults.c", "-o", library, "-ldl"], check=True
    )
    return lambda kind, at: {
        **os.environ,
        "LD_PRELOAD": str(library),
        "FAULT": kind,
        "FAULT_AT": str(at),
    }


def ledger(last, **options):
    return subprocess.run([*LEDGER, str(last)], capture_output=True, text=True, **options)


@pytest.fixture
def digests():
    """Each transaction's digest. The state after the first is left in start.owv."""
    lines = ledger(1, check=True).stdout
    shutil.copy("a.owv", "start.owv")
    return dict(line.split() for line in (lines + ledger(LAST, check=True).stdout).splitlines())


def restart():
    Path("a.owv-journal").unlink(missing_ok=True)
    shutil.copy("start.owv", "a.owv")


def survivor(printed, digests):
    """Checks the file, and returns how many commits it has beyond those that were announced."""
    report = ow("check", "a.owv")
    assert report["digest"] == digests[report["metadata"]["last"]]
    return int(report["metadata"]["last"]) - 1 - len(printed.splitlines())


@pytest.mark.parametrize(("kind", "rounds"), [("kill", 30), ("once", 12), ("full", 8)])
def test_faults_at_random_writes(faults, digests, kind, rounds):
    restart()
    calls = int(ledger(LAST, env=faults("once", 0)).stderr.split()[-1])
    assert calls > 300
    journals = 0
    for at in random.Random(kind).sample(range(1, calls + 1), rounds * EFFORT):
        restart()
        done = ledger(LAST, env=faults(kind, at))
        journals += Path("a.owv-journal").exists()
        assert "panicked" not in done.stderr and (kind != "kill" or done.returncode == -9)
        # A fault in the sync that follows a commit comes too late to undo it.
        assert survivor(done.stdout, digests) in (0, 1)
    assert kind != "kill" or journals > rounds * EFFORT / 2
    assert ledger(LAST).returncode == 0 and ow("check", "a.owv")["digest"] == digests[str(LAST)]


def test_kills_at_random_times(digests):
    restart()
    started = time.perf_counter()
    ledger(LAST)
    span, chance, landed = time.perf_counter() - started, random.Random(3), 0
    for _ in range(100 * EFFORT):
        restart()
        with subprocess.Popen([*LEDGER, str(LAST)], stdout=subprocess.PIPE, text=True) as writer:
            time.sleep(span * chance.random())
            writer.kill()
            printed = writer.stdout.read()
        # A journal shows that the kill fell within a transaction.
        landed += writer.returncode == -9 and Path("a.owv-journal").exists()
        assert survivor(printed, digests) in (0, 1)
        if landed == 6 * EFFORT:
            return
        # The timed run may have been a slow one.
        span *= 0.8 if writer.returncode == 0 else 1
    pytest.fail(f"only {landed} kills fell within a transaction")


def test_a_full_disk_is_named(faults):
    ow("mesh", BASIN, "--fmax", 0.5, "-o", "a.owv")
    ow("export", "a.owv", "a.e", "--format", "etree")
    for command in [
        ["mesh", BASIN, "--fmax", 1, "-o", "a.owv"],
        ["import", "a.e", "-o", "a.owv"],
        ["export", "a.owv", "a.e", "--format", "etree"],
        ["balance", "a.owv", "-o", "b.owv"],
    ]:
        message = refused(*command, env=faults("full", 30))
        assert "the disk is full" in message and ".partial" not in message
