"""Power is lost at every step of a write: the old result or the new one must be there, whole."""

import functools
import json
import random
import shutil
import sqlite3
import subprocess
from pathlib import Path

import pytest
from storage import File, Folder, Trace, restore
from support import BASIN, OCTWEAVE, RELEASE, ROOT, TEST_ALL, mpirun, ow, run

DISK = Path("disk")
OUTPUT = DISK / "a.owv"
NEW = ["mesh", BASIN, "--fmax", 0.3, "-o", "a.owv"]


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    built = tmp_path_factory.mktemp("storage") / "storage.so"
    source = ROOT / "tests/storage.c"
    subprocess.run(["cc", "-shared", "-fPIC", source, "-o", built, "-ldl"], check=True)
    return built


@pytest.fixture
def record(library):
    DISK.mkdir()

    def record(*command, launcher=(), **environment):
        return Trace(library, DISK, lambda env: [*launcher, *env, *command], **environment)

    return record


def verdict(image):
    """The digest of what a user finds, "none", or the error."""
    restore(Path("after"), image)
    done = run("check", "after/a.owv", "--json", "--threads", 1)
    if done.returncode == 0:
        return json.loads(done.stdout)["digest"]
    return done.stderr if "a.owv" in image else "none"


def losses(trace, allowed, is_left_out=lambda node, disk: False):
    """Yields each outcome, and whether `allowed` has it, given what the writer had printed."""
    known, chance = {}, random.Random(1)
    for disk in trace.replay(is_left_out):
        for image in disk.images(chance, 20 if TEST_ALL else 3):
            image = {name: content for name, content in image.items() if name.startswith("a.owv")}
            key = hash(frozen(image))
            known[key] = known.get(key) or verdict(image)
            yield known[key], known[key] in allowed(disk.printed)


def frozen(image):
    return (
        image if isinstance(image, bytes) else frozenset((n, frozen(c)) for n, c in image.items())
    )


def assert_safe(trace, allowed, expected, needed_syncs):
    """Exactly the `expected` outcomes occur, and each of the syncs is missed if it is left out."""
    outcomes = set(losses(trace, allowed))
    assert outcomes == {(outcome, True) for outcome in expected}
    for name, is_left_out in needed_syncs.items():
        assert not all(is_safe for _, is_safe in losses(trace, allowed, is_left_out)), name


def named(kind, ending):
    return lambda node, disk: isinstance(node, kind) and node.name.endswith(ending)


def assert_replaced(trace, before, **needed_syncs):
    """A command prints when it has finished. Before that, `before` may be there too."""
    new = ow("check", OUTPUT)["digest"]
    needed_syncs["the new name"] = lambda node, disk: node is disk.root and disk.renames
    assert_safe(trace, lambda done: [new] if done else [new, *before], [new, *before], needed_syncs)


def old(*flags):
    return ow("mesh", BASIN, "--fmax", 0.2, "-o", OUTPUT, *flags)["digest"]


@pytest.mark.parametrize("was", ["nothing", "a file", "shards"])
def test_a_new_file(record, was):
    before = "none" if was == "nothing" else old(*["--shards"] * (was == "shards"))
    assert_replaced(record(OCTWEAVE, *NEW), [before], file=named(File, ".partial"))


def test_a_dead_writer_s_journal_never_meets_the_new_file(record):
    before = old()
    with sqlite3.connect(shutil.copy(OUTPUT, "live.owv")) as sql:
        sql.execute("PRAGMA cache_size = 1")
        sql.execute("UPDATE field_0 SET data = zeroblob(40000)")
        shutil.copy("live.owv", OUTPUT)
        shutil.copy("live.owv-journal", f"{OUTPUT}-journal")
    assert_replaced(
        record(OCTWEAVE, *NEW),
        [before],
        journal_s_removal=lambda node, disk: node is disk.root and not disk.renames,
    )


@pytest.mark.parametrize("command", ["merge", "balance"])
@pytest.mark.parametrize("source", ["format-1-edited.owv", "format-2.owv"])
def test_files_made_in_several_steps(record, command, source):
    flags = ["--drop-node-fields"] * (command == "balance")
    before = old()
    trace = record(OCTWEAVE, command, ROOT / "tests/data" / source, "-o", "a.owv", *flags)
    assert_replaced(trace, [before], file=named(File, ".partial"))


@pytest.mark.parametrize(
    ("ranks", "was", "swaps"),
    [(3, "shards", True), (1, "nothing", True), (1, "a file", True), (1, "shards", False)],
)
def test_shards(record, ranks, was, swaps):
    before = ["none" if was == "nothing" else old(*["--shards"] * (was == "shards"))]
    options = {"launcher": mpirun(ranks)} if ranks > 1 else {} if swaps else {"NO_SWAP": 1}
    assert_replaced(
        record(OCTWEAVE, *NEW, "--shards", **options),
        before if swaps else [*before, "none"],
        last_shard=named(File, f"shard-{ranks - 1:04}.owv"),
        manifest=named(File, "manifest.owv"),
        folder=named(Folder, ".partial"),
    )


def test_edits(record):
    """The second transaction is larger than SQLite's cache, so it writes before its commit."""
    ledger = [RELEASE / "examples/ledger", "a.owv"]
    subprocess.run([*ledger, "2"], cwd=DISK, check=True, capture_output=True)
    digests = [ow("check", OUTPUT)["digest"]]
    trace = record(*ledger, 4)
    *_, last = trace.replay()
    digests += last.printed.split()[1::2]
    assert len(set(digests)) == 3

    def allowed(printed):
        return digests[printed.count("\n") :][:2]

    def folder(has_journal, node, disk):
        return node is disk.root and ("a.owv-journal" in node.after(node.pending)) == has_journal

    needed_syncs = {
        "the database": named(File, "a.owv"),
        "the journal": named(File, "-journal"),
        "the journal's name": functools.partial(folder, True),
        "the journal's removal": functools.partial(folder, False),
    }
    assert_safe(trace, allowed, digests, needed_syncs)
