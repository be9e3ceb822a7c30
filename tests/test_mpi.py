"""The command under a real MPI launcher."""

import os
import signal
import subprocess
import time
from pathlib import Path

import pytest
from support import (
    BALANCE,
    BASIN,
    OCTWEAVE,
    basin,
    counts,
    mpirun,
    ow,
    refused,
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


@pytest.mark.parametrize("victim", ["launcher", "rank"])
def test_a_killed_job_leaves_no_output(victim):
    command = [*mpirun(2), OCTWEAVE, "mesh", BASIN, "--fmax", "12", "-o", "a.owv"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as job:
        while not any(path.stat().st_size > 10**6 for path in Path().glob(".octweave-*")):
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
