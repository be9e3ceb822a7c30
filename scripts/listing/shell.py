"""Runs the programs whose output is listed."""

import os
import subprocess
from pathlib import Path


def output(*command: object, folder: Path | None = None) -> str:
    """What a command prints. It must succeed."""
    words = list(map(str, command))
    done = subprocess.run(words, cwd=folder, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"{' '.join(words)} failed:\n{done.stderr}")
    return done.stdout


def program(checkout: Path) -> Path:
    """The release build of a checkout's command."""
    return Path(os.environ.get("CARGO_TARGET_DIR", checkout / "target")) / "release/octweave"
