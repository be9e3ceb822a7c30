"""A small etree writer and reader, for files with three floats to an octant."""

import struct
from pathlib import Path

PAGE, SCHEMA = 4096, "3 Vp float 4 0 Vs float 4 4 density float 4 8 "


def key(i, j, k, level):
    ticks = [n << 31 - level for n in (i, j, k)]
    return sum((ticks[bit % 3] >> bit // 3 & 1) << bit for bit in range(93)), level


def write(name, leaves, metadata, order="<"):
    """Writes {(i, j, k, level): (vp, vs, rho)} under one index page."""
    letter, cells = "L" if order == "<" else "B", sorted(leaves, key=lambda cell: key(*cell))
    entries = [
        bytes([128 + c[3]])
        + key(*c)[0].to_bytes(12, "little")
        + struct.pack(order + "3f", *leaves[c])
        for c in cells
    ]
    groups = [entries[at : at + 150] for at in range(0, len(entries), 150)]

    def page(link, kind, entries):
        return (struct.pack(order + "q8xi4x", link, len(entries)) + kind + b"".join(entries)).ljust(
            PAGE, b"\xee"
        )

    index = [
        (group[0][:13] if n else bytes(13)) + struct.pack(order + "q", n + 2)
        for n, group in enumerate(groups)
    ]
    pages = [page(-1, b"i", index)] + [
        page(n + 3 if n + 1 < len(groups) else -1, b"l", g) for n, g in enumerate(groups)
    ]
    schema, text = f"{letter} {SCHEMA}\0".encode(), metadata.encode() + b"\0"
    head = letter.encode() + struct.pack(order + "4I256x", 1, 3, 0, len(text))
    head += letter.encode() + struct.pack(order + "Iqq3I", PAGE, len(pages), 1, 13, 12, len(schema))
    Path(name).write_bytes((head + schema).ljust(PAGE, b"\0") + b"".join(pages) + text)
    return name


def search(data, cell):
    """Goes down the index as the etree library does, to the last entry not above a cell."""
    number = struct.unpack_from("<q", data, 286)[0]
    while True:
        page = data[number * PAGE :][:PAGE]
        size = 21 if page[24:25] == b"i" else 25
        entries = [
            page[25 + n * size :][:size] for n in range(struct.unpack_from("<i", page, 16)[0])
        ]
        entry = [
            e for e in entries if (int.from_bytes(e[1:13], "little"), e[0] % 128) <= key(*cell)
        ][-1]
        if size == 25:
            return entry[0] % 128, struct.unpack("<3f", entry[13:])
        number = struct.unpack("<q", entry[13:])[0]
