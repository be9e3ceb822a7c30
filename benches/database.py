"""Appends, scans and queries, beside a plain SQLite table with one row for each octant.

    OCTWEAVE_TEST_DATA=FOLDER python3 benches/database.py

It needs GNU time, and 4 GB in the temporary folder.
"""

import statistics
import tempfile
from pathlib import Path

from harness import MIB, OCTWEAVE, RELEASE, basin, build, median, mesh, require, run, show


def ten_million(folder: Path) -> None:
    report = run([RELEASE / "examples/bench_database", folder]).report
    ours = [statistics.median(times) for times in zip(*report["ours"], strict=True)]
    plain, octants = report["plain"], report["octants"]
    require("the values scanned and found", ours[5:], plain[5:])
    print(f"{octants:,} octants with three f32 fields; both give the same values")
    rates = [("append", octants, 25), ("scan", octants, 100), ("a batch of points", 10**6, 10)]
    for place, (what, count, target) in enumerate(rates):
        show(what, count / ours[place] / 1e6, "million/s", least=target)
        show("  plain SQLite", count / plain[place] / 1e6, "million/s")
    show("one point, not in our cache", 1e6 * ours[3], "µs", most=30)
    show("  plain SQLite", 1e6 * plain[3], "µs")
    show("one point, with a warm cache", 1e6 * ours[4], "µs", most=1e6 * min(plain[3:5]))
    show("  plain SQLite, with a warm cache of 1 GB", 1e6 * plain[4], "µs")
    show("size", (folder / "tree.owv").stat().st_size / octants, "B/octant")
    show("  plain SQLite", (folder / "plain.db").stat().st_size / octants, "B/octant")
    command = [OCTWEAVE, "balance", folder / "tree.owv", "-o", folder / "balanced.owv"]
    done = median(lambda: run([*command, "--threads", 2, "--json"]), 5)
    show("balance", octants / done.seconds / 1e6, "million/s", least=10)


def billion(folder: Path) -> None:
    mesh(basin(2.4), folder / "la.owv")
    command = [OCTWEAVE, "query", folder / "la.owv", "--point", "45000,50000,-20", "--json"]
    done = median(lambda: run(command), 9)
    require("whether the point was found", done.report["rows"][0][3] is not None, True)
    show("start, open 1.3 billion elements and answer one point", 1e3 * done.seconds, "ms", most=20)
    show("  peak memory", done.peak_bytes / MIB, "MiB", most=32)


def main() -> None:
    build()
    for section in ten_million, billion:
        with tempfile.TemporaryDirectory() as folder:
            section(Path(folder))


if __name__ == "__main__":
    main()
