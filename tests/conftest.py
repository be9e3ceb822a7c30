"""Each test runs in an empty folder of its own."""

import os
from pathlib import Path

import pytest
from support import TEST_ALL, skip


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
