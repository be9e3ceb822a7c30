"""Reads a stored index by docs/reference/database.md alone, the one of format 1 too."""

import json
import sqlite3
import struct
from contextlib import closing

import imagecodecs
import numpy as np
import xxhash
from support import ROOT, ow

KEPT = ROOT / "tests/data/format-1-index.owv"


def samples():
    """What the kept index holds."""
    i, j, k = np.indices((40, 5, 35))
    return np.where(k < 32, (i * i + 300 * j - 7 * k) % 1000 - 500, 9).astype(np.int16)


def payload(database, table, row):
    (data,) = database.execute(f"SELECT data FROM {table} WHERE id = ?", (row,)).fetchone()
    number = {"header": 0, "bricks": -1, "leaves": -2}[table]
    place = struct.pack("<qq", number, row) + bytes(16) + (2**93).to_bytes(16, "little")
    seed = xxhash.xxh3_64_intdigest(place)
    assert xxhash.xxh3_64_intdigest(data[:-8], seed) == int.from_bytes(data[-8:], "little")
    return data[:-8]


def unpack(data, kind, shape, row):
    if data[0] == 0:
        return np.full(shape, np.frombuffer(data[1:], kind)[0])
    differences = np.frombuffer(imagecodecs.zstd_decode(data[1:]), np.uint8).reshape(-1, row)
    planes = differences.cumsum(axis=0, dtype=np.uint8).reshape(kind.itemsize, -1)
    return np.frombuffer(planes.T.tobytes(), kind).reshape(shape)


def test_an_index_is_as_the_docs_say():
    np.save("a.npy", samples())
    ow("index", "a.npy", "-o", "a.owv")
    for path in "a.owv", KEPT:
        with closing(sqlite3.connect(f"file:{path}?mode=ro", uri=True)) as database:
            header = json.loads(payload(database, "header", 1))
            assert (header["kind"], header["z_fastest"]) == ("volume", True)
            kind, size, leaf = np.dtype(header["type"]), header["brick"][::-1], header["leaf"]
            found = np.empty(header["shape"], kind)
            for row, at in enumerate(np.ndindex(*-(-np.array(found.shape) // size))):
                part = found[tuple(slice(n * s, n * s + s) for n, s in zip(at, size, strict=True))]
                part[:] = unpack(payload(database, "bricks", row), kind, part.shape, part.shape[2])
            assert np.array_equal(found, samples())
            leaves = unpack(payload(database, "leaves", 0), kind, (5, 1, 5, 2), 2)
        for at in np.ndindex(5, 1, 5):
            part = found[tuple(slice(n * leaf, n * leaf + leaf + 1) for n in at)]
            assert leaves[at].tolist() == [part.min(), part.max()]


def test_the_kept_index_still_gives_its_surface():
    np.save("a.npy", samples())
    kept, fresh = (ow("iso", path, "--value", 20, "-o", "a.ply") for path in (KEPT, "a.npy"))
    assert kept["area"] == fresh["area"] > 0 and ow("check", KEPT)["ok"]
