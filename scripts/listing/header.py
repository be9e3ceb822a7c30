"""The declarations of the C header, one on each line."""

import re
from collections.abc import Iterator
from pathlib import Path


def lines(checkout: Path) -> Iterator[str]:
    header = checkout / "crates/c/include/octweave.h"
    text = re.sub(r"/\*.*?\*/", "", header.read_text() if header.exists() else "", flags=re.S)
    types = r"typedef[^;{]*(?:\{.*?\}[^;]*)?;"
    functions = r"\w[\w *]*\bow_\w+\([^)]*\)(?=;)|static inline ow_ranks [^)]*\)"
    return (
        " ".join(found.split())
        for found in re.findall(f"^(?:{types}|{functions})", text, re.S | re.M)
    )
