"""Each test runs in an empty folder of its own."""

import os
from pathlib import Path

import pytest
from support import skip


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
