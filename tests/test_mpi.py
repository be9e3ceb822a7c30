"""The command under a real MPI launcher."""

import json
import os
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from pathlib import Path

import pytest
from support import (
    BALANCE,
    BASIN,
    OCTWEAVE,
    ROOT,
    basin,
    counts,
    mpirun,
    ow,
    refused,
    run,
    save,
    shell,
    snapshot,
)


@pytest.mark.parametrize("ranks", [1, 2, 3, 5])
@pytest.mark.parametrize("name", ["basin", "best", "shell", "cells", "flat", "one element"])
def test_any_number_of_ranks_gives_the_same_mesh(ranks, name):
    source = {
        "basin": [BASIN, "--fmax", 1.5, "--vs-min", 300, "--balance", "edge"],
        "best": [BASIN, "--fmax", 0.3, "--roots", "best"],
        "shell": [shell(10), "--memory", "52MiB"],
        "cells": [BALANCE / "3d_clusters_l18.csv"],
        "flat": [BALANCE / "2d_circle_l12.csv"],
        "one element": [BALANCE / "3d_root.csv"],
    }[name]
    alone = ow("mesh", *source, "-o", "alone.owv")
    shared = ow("mesh", *source, "-o", "shared.owv", launcher=mpirun(ranks))
    assert shared["ranks"] == ranks
    for key in "digest", "levels", "roots", "time_step", "raised_elements", "resolved_frequency":
        assert shared[key] == alone[key]
    assert counts(ow("check", "shared.owv")) == counts(shared) == counts(alone)


@pytest.mark.parametrize("source", [[BASIN, "--fmax", 1], [BALANCE / "3d_root.csv"]])
def test_each_rank_writes_a_shard_and_checks_a_share(source):
    alone = ow("mesh", *source, "-o", "alone.owv")
    shared = ow("mesh", *source, "--shards", "-o", "a.owv", launcher=mpirun(5))
    assert (shared["shards"], shared["digest"]) == (5, alone["digest"])
    sizes = [path.stat().st_size for path in Path("a.owv").glob("shard-*")]
    assert len(sizes) == 5 and max(sizes) < 2 * min(sizes)
    checked = ow("check", "a.owv", "--pieces", launcher=mpirun(3))
    assert checked == ow("check", "a.owv", "--pieces") and counts(checked) == counts(alone)


def test_a_check_on_ranks_covers_every_kind_of_content():
    for name in "format-1-edited.owv", "format-1-index.owv":
        path = ROOT / "tests/data" / name
        assert ow("check", path, launcher=mpirun(3)) == ow("check", path)
    ow("mesh", BASIN, "--fmax", 0.5, "-o", "a.owv", "--threads", 1)
    with sqlite3.connect("a.owv") as sql:
        sql.execute("UPDATE field_1 SET data = x'00' WHERE id = (SELECT max(id) FROM field_1)")
    assert "rank 2: a.owv: the field vs" in refused("check", "a.owv", launcher=mpirun(3))


@pytest.mark.parametrize(
    ("ranks", "flags"),
    [
        (3, ["a", "--format", "npy", "--parts", 7, "--materials", "vs", "--bins", 3]),
        (2, ["a.vtu", "--parts", 40, "--compress"]),
        (4, ["a.vtu", "--parts", 2, "--box", "0,0,-3000,9000,9000,0"]),
    ],
)
def test_ranks_share_an_export_in_parts(ranks, flags):
    ow("mesh", BASIN, "--fmax", 0.5, "-o", "a.owv")
    alone, expected = ow("export", "a.owv", *flags, "--threads", 1), snapshot()
    shared = ow("export", "a.owv", *flags, "--threads", 1, launcher=mpirun(ranks))
    assert shared | {"seconds": 0} == alone | {"seconds": 0} and snapshot() == expected


def test_ranks_that_see_different_files():
    def apart(*command):
        launcher = [*mpirun(1), "--wdir", "0", OCTWEAVE, *command, ":", "-n", 1, "--wdir", "1"]
        return refused(*command, launcher=launcher)

    for rank in "01":
        Path(rank).mkdir()
        ow("mesh", BASIN, "--fmax", f"0.{rank}9", "-o", f"{rank}/a.owv")
    assert "different databases" in apart("check", "a.owv")
    shutil.copy("0/a.owv", "1/a.owv")
    assert "all ranks share" in apart("mesh", BASIN, "--fmax", 0.2, "--shards", "-o", "a.owv")
    assert "all ranks share" in apart("export", "a.owv", "a.vtu", "--parts", 2)
    Path("1/a.owv").unlink()
    assert "rank 1: a.owv: no such file" in apart("export", "a.owv", "a.vtu", "--parts", 2)


def test_other_commands_run_once():
    ow("mesh", BASIN, "--fmax", 0.2, "-o", "a.owv")
    for command in [
        ["info", "a.owv"],
        ["query", "a.owv", "--point", "9000,11000,-100"],
        ["export", "a.owv", "-", "--format", "csv"],
        ["--version"],
    ]:
        done = run(*command, launcher=mpirun(3))
        assert (done.returncode, done.stdout) == (0, run(*command).stdout) and done.stdout
    assert ow("merge", "a.owv", "-o", "b.owv", launcher=mpirun(3)) == ow("info", "b.owv")
    assert refused("info", "c.owv", launcher=mpirun(3)).count("error: ") == 1
    assert refused("info", "--colour", launcher=mpirun(3), status=2).count("error: ") == 1


def test_across_a_network_with_delay():
    """Each rank has a host, 5 ms from the others. With shards they send next to nothing."""

    def on_hosts(*command):
        mpirun(3)
        network = [
            sys.executable,
            ROOT / "scripts/network.py",
            "--delay",
            5,
            "--traffic",
            "sent",
            3,
        ]
        report = ow(*command, "--threads", 1, launcher=network)
        sent = json.loads(Path("sent").read_text())
        Path("sent").unlink()
        assert len(sent) == 3 and min(sent) > 0
        return report, sum(sent)

    source = [BASIN, "--fmax", 1]
    alone = ow("mesh", *source, "-o", "a.owv")
    for flags, least, most in ([], 0.5, 1), (["--shards"], 0, 0.03):
        report, sent = on_hosts("mesh", *source, "-o", "a.owv", *flags)
        assert (report["ranks"], report["digest"]) == (3, alone["digest"])
        assert least < sent / alone["bytes"] < most and report["seconds"]["total"] > 10 * 0.005
    assert counts(on_hosts("check", "a.owv")[0]) == counts(alone)
    export = ["export", "a.owv", "a.pvtu", "--parts", 4]
    ow(*export)
    expected = snapshot()
    shutil.rmtree("a.pieces")
    assert on_hosts(*export)[1] < alone["bytes"] and snapshot() == expected


def test_a_dry_run():
    dry = ow("mesh", shell(9), "--dry-run", launcher=mpirun(3))
    assert counts(dry) == [2_370_432, 3_160_879, 1_052_448, 526_176]


def test_bad_input_is_reported_once():
    model = basin()
    model["vs"][1][0, 0, 0] = 0
    message = refused("mesh", save(model), "--fmax", 1, "-o", "a.owv", launcher=mpirun(3))
    assert message.count("vs is 0 at") == 1


def test_one_failing_rank_ends_the_job():
    command = ["mesh", BASIN, "--fmax", "1", "-o", "a.owv"]
    ow(*command)
    good_ranks = [*mpirun(2), OCTWEAVE, *command, ":", "-n", 1]
    assert "rank 2: nowhere: no such file" in refused(
        *command, "--temp-dir", "nowhere", launcher=good_ranks
    )


@pytest.mark.parametrize("flags", [[], ["--shards"]])
@pytest.mark.parametrize("victim", ["launcher", "rank"])
def test_a_killed_job_leaves_no_output(victim, flags):
    command = [*mpirun(2), OCTWEAVE, "mesh", BASIN, "--fmax", "12", "-o", "a.owv", *flags]
    drafts = ".octweave-*/shard-0001.owv" if flags else ".octweave-*"
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as job:
        while not any(path.stat().st_size > 10**6 for path in Path().glob(drafts)):
            assert job.poll() is None
            time.sleep(0.01)
        if victim == "launcher":
            job.send_signal(signal.SIGINT)
        else:
            ranks = Path(f"/proc/{job.pid}/task/{job.pid}/children").read_text().split()
            for pid in ranks:
                if b"OMPI_COMM_WORLD_RANK=1" in Path(f"/proc/{pid}/environ").read_bytes():
                    os.kill(int(pid), signal.SIGKILL)
    assert job.returncode != 0 and snapshot() == {}
