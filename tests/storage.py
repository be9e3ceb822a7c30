"""Storage that loses power. It replays the trace of a writer that storage.c recorded.

It promises no more than POSIX does. Of a file's writes since its last sync, any sectors may be on
the disk, in any order, and a gap holds rubbish. Of a folder's changes since its last sync, any may
be: syncing a file does not save its name. Only a rename happens whole.
"""

import os
import shutil
import struct
import subprocess
from pathlib import Path

SECTOR = 4096


class File:
    def __init__(self, name, content=b""):
        self.name, self.synced, self.pending = name, content, []

    def after(self, changes):
        content = bytearray(self.synced)
        for offset, data in changes:
            content += b"\xa5" * (offset - len(content))
            content[offset : None if data is None else offset + len(data)] = data or b""
        return bytes(content)


class Folder:
    def __init__(self, name, entries=()):
        self.name, self.synced, self.pending = name, dict(entries), []

    def after(self, changes):
        entries = self.synced.copy()
        for change in changes:
            entries |= change
        return {name: node for name, node in entries.items() if node}


def on_disk(path):
    """A file's bytes, or a folder's contents by name."""
    return {p.name: on_disk(p) for p in path.iterdir()} if path.is_dir() else path.read_bytes()


def restore(path, content):
    """The reverse of `on_disk`."""
    if isinstance(content, bytes):
        path.write_bytes(content)
        return
    shutil.rmtree(path, ignore_errors=True)
    path.mkdir()
    for name, inner in content.items():
        restore(path / name, inner)


class Trace:
    """What a command did in a folder."""

    def __init__(self, library, folder, command, **environment):
        log = folder.with_name("trace")
        log.write_bytes(b"")
        self.before = on_disk(folder)
        self.inodes = {path.relative_to(folder): path.stat().st_ino for path in folder.rglob("*")}
        self.inodes[Path()] = folder.stat().st_ino
        recorder = {"LD_PRELOAD": library, "TRACE": log.absolute(), **environment}
        words = command(["env", *(f"{key}={value}" for key, value in recorder.items())])
        subprocess.run(list(map(str, words)), cwd=folder, check=True, stdout=subprocess.PIPE)
        self.records, data, at = [], log.read_bytes(), 0
        while at < len(data):
            kind, inode, argument, count = struct.unpack_from("=4q", data, at)
            at += 32 + count
            self.records.append((chr(kind), inode, argument, data[at - count : at]))
        *_, last = self.replay()
        assert last.image(lambda node: node.pending) == on_disk(folder), "the trace lacks something"

    def replay(self, is_left_out=lambda node, disk: False):
        """Yields the storage before each sync, after each announcement, and at the end."""
        disk = Disk(self.before, self.inodes)
        for kind, inode, argument, data in self.records:
            node = disk.nodes.get(inode)
            if kind == "P":
                disk.printed += data.decode()
                yield disk
            elif kind != "S":
                disk.change(kind, inode, argument, data)
            elif node and node.pending and not is_left_out(node, disk):
                yield disk
                node.synced, node.pending = node.after(node.pending), []
        yield disk


class Disk:
    def __init__(self, content, inodes):
        def load(path, content):
            node = self.nodes[inodes[path]] = (
                File(path.name, content)
                if isinstance(content, bytes)
                else Folder(path.name, {n: load(path / n, c) for n, c in content.items()})
            )
            return node

        self.nodes, self.printed, self.renames = {}, "", 0
        self.root = load(Path(), content)

    def change(self, kind, inode, argument, data):
        node = self.nodes.get(inode)
        if kind in "GFD":
            self.nodes.pop(inode if kind == "G" else argument, None)
        if not node or kind == "G":
            return
        if kind == "W":
            cuts = [0, *range(SECTOR - argument % SECTOR, len(data), SECTOR), len(data)]
            node.pending += [
                (argument + a, data[a:b]) for a, b in zip(cuts, cuts[1:], strict=False)
            ]
        elif kind == "T":
            node.pending.append((argument, None))
        else:
            (name, other), now = os.fsdecode(data).split("/"), node.after(node.pending)
            if kind in "FD":
                self.nodes[argument] = (File if kind == "F" else Folder)(name)
                node.pending.append({name: self.nodes[argument]})
            elif kind == "U":
                node.pending.append({name: None})
            else:
                node.pending.append({name: now[other] if kind == "X" else None, other: now[name]})
                self.renames += 1

    def image(self, survivors, node=None):
        """What is there after a power loss. `survivors` picks from a node's pending changes."""
        node = node or self.root
        content = node.after(survivors(node))
        if isinstance(node, File):
            return content
        return {name: self.image(survivors, inner) for name, inner in content.items()}

    def images(self, chance, at_random):
        """The extremes, the loss of each node's changes alone, and some random outcomes."""

        def shuffled(node):
            kept = [change for change in node.pending if chance.random() < share]
            return chance.sample(kept, len(kept)) if isinstance(node, File) else kept

        yield self.image(lambda node: node.pending)
        yield self.image(lambda node: [])
        for victim in [node for node in self.nodes.values() if node.pending]:
            count = len(victim.pending)
            # A folder's changes are few, so each may be the first that survives.
            for lost in range(1, count + 1) if isinstance(victim, Folder) else [count]:
                yield self.image(lambda node, v=victim, n=lost: node.pending[n * (node is v) :])
        for _ in range(at_random):
            share = chance.choice([0.1, 0.5, 0.9, 0.99])
            yield self.image(shuffled)
