"""Lists what programs may rely on, and compares it with the listings in surface/.

surface/released/ is the frozen listing of the last release. A line of it that the build lacks is a
broken promise. The files in surface/ itself list today's build, and --write brings them up to date.

It needs the release build of the command, and for `python` the installed package.
"""

import argparse
import hashlib
import re
import sys
from pathlib import Path

from listing import command, header, python, reports, rust

ROOT = Path(__file__).resolve().parent.parent
PARTS = {"rust": rust, "command": command, "json": reports, "python": python, "c": header}

#: The SHA-256 of the frozen listing. It changes at a release, and at no other time.
RELEASED_DIGEST = "92a59855582bc92b01f8c5f9449f713163e0883a4d79616218aec430c650492b"


def digest(folder: Path) -> str:
    texts = [(folder / f"{part}.txt").read_text() for part in PARTS]
    return hashlib.sha256("".join(texts).encode()).hexdigest()


def faults(part: str, built: set[str], folder: Path) -> list[str]:
    """How a part of the build departs from the two listings in a folder."""
    released, recorded = (
        set((place / f"{part}.txt").read_text().splitlines())
        for place in (folder / "released", folder)
    )
    # A required argument may gain a default.
    kept = built | {re.sub(r"\((\w+)=.*\)", r"(\1)", line) for line in built if part == "python"}
    groups = {
        "released, and gone": released - kept,
        "recorded, and gone": recorded - built - released,
        "not recorded": built - recorded,
    }
    return [f"{part}: {what}: {line}" for what, lines in groups.items() for line in sorted(lines)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=PARTS, help=f"some of {', '.join(PARTS)}")
    parser.add_argument("--write", action="store_true", help="record today's listing")
    parser.add_argument("--checkout", type=Path, default=ROOT, help="list another checkout")
    arguments, folder, found = parser.parse_args(), ROOT / "surface", []
    if (frozen := digest(folder / "released")) != RELEASED_DIGEST:
        found.append(f"surface/released has been edited: its digest is now {frozen}")
    for part in arguments.parts:
        built = set(PARTS[part].lines(arguments.checkout.resolve()))
        if arguments.write:
            (folder / f"{part}.txt").write_text("".join(f"{line}\n" for line in sorted(built)))
        found += faults(part, built, folder)
    sys.exit("\n".join(found) or None)


if __name__ == "__main__":
    main()
