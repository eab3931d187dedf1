"""Stops at each step that touches the disk, and shows what a kill or a power cut there would leave."""

import os
import stat
from contextlib import contextmanager
from pathlib import Path

import pytest

from genodb._app.runtime.container import ContainerWriter
from genodb._app.store.catalogue.connection import Connection

STEPS = [
    (os, "fsync"),
    (os, "replace"),
    (os, "unlink"),
    (ContainerWriter, "__init__"),
    (ContainerWriter, "finish"),
    (Connection, "commit"),
]


@contextmanager
def fault_points(reach, steps=STEPS):
    """Calls `reach(name, arguments)` before each step. What `reach` itself does is no step."""
    inside = []

    def interrupting(name, original):
        def step(*arguments, **options):
            if not inside:
                inside.append(name)
                try:
                    reach(name, arguments)
                finally:
                    inside.clear()
            return original(*arguments, **options)

        return step

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GENODB_THREADS", "1")  # for the same steps in the same order
        for owner, name in steps:
            patch.setattr(owner, name, interrupting(name, getattr(owner, name)))
        yield


class Disk:
    """Follows the syncs under a folder. An image is the content of each file, by its relative path.

    SQLite syncs each commit itself, so its files are always taken as they are.
    """

    def __init__(self, root):
        self._root = root
        self._names = {path: path.stat().st_ino for path in self._files()}
        self._contents = {inode: path.read_bytes() for path, inode in self._names.items()}
        # The system may give a deleted file's number to the next, unless the file is still open.
        self._held = [path.open("rb") for path in self._names if _is_ours(path)]

    def close(self):
        for file in self._held:
            file.close()

    def note_sync(self, descriptor):
        status = os.fstat(descriptor)
        if stat.S_ISDIR(status.st_mode):
            self._names = {
                path: inode for path, inode in self._names.items() if not _is(path.parent, status)
            } | {path: path.stat().st_ino for path in self._files() if _is(path.parent, status)}
        for path in self._files():
            if _is(path, status):
                self._contents[status.st_ino] = path.read_bytes()
                self._held.append(path.open("rb"))

    def images(self):
        """After a kill; and after a power cut that lost unsynced bytes, with or without unsynced names."""
        killed = {path: path.read_bytes() for path in self._files()}
        others = {path: content for path, content in killed.items() if not _is_ours(path)}
        newest = {path: path.stat().st_ino for path in killed}
        cut = [
            others | {path: self._contents.get(inode, b"") for path, inode in names.items() if _is_ours(path)}
            for names in (newest, self._names)
        ]
        return [
            tuple(sorted((path.relative_to(self._root), content) for path, content in image.items()))
            for image in (killed, *cut)
        ]

    def _files(self):
        return [path for path in self._root.rglob("*") if path.is_file() and not path.name.endswith("-shm")]


def _is(path, status):
    return os.path.samestat(path.stat(), status)


def _is_ours(path):
    return path.parent.name in ("blobs", "index")


def images_during(root, work, steps=STEPS):
    """The distinct images while `work` runs, and those once it has returned."""
    disk, during = Disk(root), {}

    def reach(name, arguments):
        during.update(dict.fromkeys(disk.images()))
        if name == "fsync":
            disk.note_sync(arguments[0])

    try:
        with fault_points(reach, steps):
            work()
        return list(during), list(dict.fromkeys(disk.images()))
    finally:
        disk.close()


def unfold(image, root: Path):
    for folder in ("blobs", "index", "locks"):
        (root / folder).mkdir(parents=True)
    for path, content in image:
        (root / path).write_bytes(content)
    return root
