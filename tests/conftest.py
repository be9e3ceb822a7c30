"""Each test runs in an empty folder of its own."""

import os
from pathlib import Path

import pytest
from support import BASIN, TEST_ALL, ow, skip


def pytest_configure(config):
    config.addinivalue_line("markers", "release: too slow for every run; scripts/test --all has it")


def pytest_collection_modifyitems(config, items):
    left_out = [item for item in items if item.get_closest_marker("release") and not TEST_ALL]
    config.hook.pytest_deselected(items=left_out)
    items[:] = [item for item in items if item not in left_out]


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    assert not list(tmp_path.rglob(".octweave-*")), "a draft was left behind"


@pytest.fixture
def models():
    """The folder of real models."""
    folder = os.environ.get("OCTWEAVE_TEST_DATA") or skip("OCTWEAVE_TEST_DATA is not set")
    return Path(folder) / "models"


@pytest.fixture
def cases(models):
    """The folder of small inputs that once gave a wrong answer."""
    return models.parent / "faults"


@pytest.fixture(scope="session")
def quake(tmp_path_factory):
    """The folder of a short run of waves, with two stations and snapshots."""
    folder = tmp_path_factory.mktemp("quake")
    (folder / "sources.csv").write_text(
        "x,y,depth,strike,dip,rake,magnitude\n10000,5000,3000,20,60,40,5\n"
    )
    (folder / "stations.csv").write_text("name,x,y\nwest,4000,10000\nZürich <b>,15000,15000\n")
    ow("mesh", BASIN, "--fmax", 0.1, "-o", folder / "a.owv")
    inputs = "--sources", folder / "sources.csv", "--stations", folder / "stations.csv"
    ow(
        "solve",
        "waves",
        folder / "a.owv",
        *inputs,
        "--duration",
        40,
        "--snapshots",
        4,
        "-o",
        folder / "run",
    )
    return folder / "run"
