"""A reader written from docs/reference/database.md, which must agree with the product."""

import json
import sqlite3
import struct
from pathlib import Path

import numpy as np
import pytest
from support import BALANCE, BASIN, ROOT, counts, ow
from xxhash import xxh3_64_intdigest, xxh3_128_hexdigest

END = 2**93


def wide(number):
    return (number % 2**128).to_bytes(16, "little")


def number(stream):
    byte = next(stream)
    return byte if byte < 128 else byte - 128 + 128 * number(stream)


def mix(x):
    x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    x = (x ^ x >> 27) * 0x94D049BB133111EB % 2**64
    return x ^ x >> 31


def child(cell, c):
    return (*(2 * cell[axis] + (c >> axis & 1) for axis in range(3)), cell[3] + 1)


def above(cell):
    return cell[0] // 2, cell[1] // 2, cell[2] // 2, cell[3] - 1


def connect(path, version):
    sql = sqlite3.connect(f"file:{path}?mode=ro", uri=True)
    assert sql.execute("PRAGMA application_id").fetchone() == (0x4F435457,)
    assert sql.execute("PRAGMA user_version").fetchone() == (version,)
    return sql


class Reader:
    def __init__(self, path):
        version = 2 if Path(path).is_dir() else 1
        self.files = [connect(f"{path}/manifest.owv" if version == 2 else path, version)]
        for listed in json.loads(self.row(0, 0, 0, END))["shards"] if version == 2 else []:
            shard = Path(path, f"shard-{len(self.files) - 1:04}.owv")
            self.files.append(connect(shard, 2))
            assert shard.stat().st_size == listed.pop("bytes")
            assert json.loads(self.row(0, 0, 0, END, file=-1)) == listed
        self.about = json.loads(self.row(0, 1, 0, END))
        self.roots = [*self.about["roots"], 1][:3]
        self.lift = (max(self.roots) - 1).bit_length()

    def row(self, table, row, start, end, file=None):
        sql = self.files[file or row >> 40]
        name = ["header", "directory", "shape"][table] if table < 3 else f"field_{table - 3}"
        (data,) = sql.execute(f"SELECT data FROM {name} WHERE id = ?", (row,)).fetchone()
        seed = xxh3_64_intdigest(struct.pack("<QQ", table, row) + wide(start) + wide(end))
        assert xxh3_64_intdigest(data[:-8], seed).to_bytes(8, "little") == data[-8:]
        return data[:-8]

    def entries(self, table, row, start, end):
        stream = iter(self.row(table, row, start, end))
        for zeros in stream:
            size, row, _, *totals = (number(stream) for _ in range(7))
            yield (row, start, start + (size << zeros)), totals
            start += size << zeros
        assert start == end

    def runs(self, block):
        """Each run's parent, and which of its children are elements."""
        _, start, end = block
        stream, runs = iter(self.row(2, *block)), []
        top, flags = next(stream), next(stream)

        def walk(cell, code, depth):
            split, size, run = next(stream) if depth < flags % 128 else 0, 8 ** (32 - depth), None
            for c in range(2 ** len(self.about["roots"])):
                below = child(cell, c)
                inside = all(below[a] < self.roots[a] * 2 ** below[3] for a in range(3))
                if split >> c & 1:
                    run = walk(below, code + c * size, depth + 1)
                elif inside and start <= code + c * size < end:
                    if run is None:
                        runs.append((cell, run := []))
                    run.append(c)

        code = start >> 3 * (33 - top)
        index = [sum((code >> 3 * bit + axis & 1) << bit for bit in range(33)) for axis in range(3)]
        walk((*index, top - self.lift - 2), code << 3 * (33 - top), top)
        masks = stream if flags >= 128 else [255] * len(runs)
        return [
            (cell, [c for c in run if mask >> c & 1])
            for (cell, run), mask in zip(runs, masks, strict=True)
        ]

    def values(self, block, field, runs):
        data = self.row(3 + self.about["fields"][field]["table"], *block)
        whole = [cell for cell, run in runs if len(run) == 8]
        count = len(whole) + -(-sum(len(run) % 8 for _, run in runs) // 8)
        planes, octets = iter(data[1 + count :]), []
        for width in data[1 : 1 + count]:
            rows = [next(planes) for _ in range(width)]
            numbers = [sum((row >> n & 1) << b for b, row in enumerate(rows)) for n in range(8)]
            octets.append([u >> 1 ^ -(u & 1) for u in numbers])
        loose = iter(np.cumsum(octets[len(whole) :]).tolist())
        known, siblings, terms = {}, [], [0] * 8
        for cell, octet in zip(whole, octets, strict=False):
            siblings = [other for other in siblings if above(other) == above(cell)] + [cell]
            for axis in range(3):
                lower = tuple(n - (place == axis) for place, n in enumerate(cell))
                if cell[axis] % 2 and lower in siblings:
                    p, a = known[lower], 1 << axis
                    terms = [p[s] if s & a else p[s] + 2 * p[s + a] for s in range(8)]
                    break
            known[cell] = terms = [t + miss for t, miss in zip(terms, octet, strict=True)]
        for cell, run in runs:
            for c in run:
                yield (
                    sum(known[cell][s] for s in range(8) if s & c == s)
                    if len(run) == 8
                    else next(loose)
                ) % 2**32

    def read(self):
        """The elements, the bits of their values, and the counts in the index."""
        cells, columns, totals = [], [[] for _ in self.about["fields"]], np.zeros(4, int)
        for group, _ in self.entries(0, self.about["layers"][0]["index"], 0, END):
            for block, block_totals in self.entries(1, *group):
                runs = self.runs(block)
                cells += [(cell, c) for cell, run in runs for c in run]
                totals += block_totals
                for field, column in enumerate(columns):
                    column += self.values(block, field, runs)
        return cells, columns, totals.tolist()

    def digest(self, cells, columns):
        rest = [
            (k + (level + 2 << 32)) * 0x9E3779B97F4A7C15 % 2**64 for (_, _, k, level), _ in cells
        ]
        weights = [
            (mix(r ^ cell[0] + (cell[1] << 32)) | 1, c)
            for r, (cell, c) in zip(rest, cells, strict=True)
        ]
        floats = np.array([self.about["origin"], *self.about["edges"]], "<f8") + 0.0
        data = struct.pack("<B3I", len(self.about["roots"]), *self.roots) + floats.tobytes()
        data += wide(sum(w << c for w, c in weights))
        for field, column in sorted(
            zip(self.about["fields"], columns, strict=True), key=lambda pair: pair[0]["name"]
        ):
            terms = (
                w * (mix(c + 1) | 1) % 2**64 * v for (w, c), v in zip(weights, column, strict=True)
            )
            data += f"{field['name']}\0{field['type']}\0".encode() + wide(sum(terms))
        return xxh3_128_hexdigest(data)


def assert_read_alike(path):
    reader, report = Reader(path), ow("check", path)
    cells, columns, totals = reader.read()
    assert (totals, reader.digest(cells, columns)) == (counts(report), report["digest"])
    ow("export", path, "a.csv")
    rows, dimension = np.loadtxt("a.csv", delimiter=",", skiprows=1), report["dimension"]
    assert rows[:, : dimension + 1].tolist() == [
        [*child(*cell)[:dimension], cell[0][3] + 1] for cell in cells
    ]
    assert rows[:, dimension + 1 :].astype("f4").view("u4").T.tolist() == columns
    return report


@pytest.mark.parametrize(
    "source",
    [
        [BASIN, "--fmax", 0.25, "--roots", "6x6x3"],
        [BALANCE / "2d_clusters_l28.csv"],
        [BALANCE / "3d_walls_l12.csv"],
        [BALANCE / "3d_walls_l12.csv", "--shards"],
    ],
)
def test_new_files(source):
    ow("mesh", *source, "-o", "a.owv")
    assert_read_alike("a.owv")


def test_the_kept_file_of_format_1():
    """It has fields, void leaves and several roots. Every release must read it unchanged."""
    report = assert_read_alike(ROOT / "tests/data/format-1.owv")
    assert (counts(report), report["digest"]) == (
        [1707, 2705, 728, 333],
        "54c4976afba27b396694c9ca897fc4b2",
    )


def test_the_kept_folder_of_format_2():
    """It has three shards of a block each. Every release must read it unchanged."""
    report = assert_read_alike(ROOT / "tests/data/format-2.owv")
    assert (report["format_version"], report["shards"]) == (2, 3)
    assert (counts(report), report["digest"]) == (
        [1866, 2932, 741, 341],
        "36343ac8d1ec50b1f21834bae4677c0a",
    )
