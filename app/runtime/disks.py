"""Tells whether other machines share a folder's disk, and whether its locks reach them."""

import os
import re
import sys
from collections.abc import Iterator
from enum import Enum
from pathlib import Path

from genodb.errors import InvalidInputError

MOUNTS = Path("/proc/self/mountinfo")
_SHARED = re.compile(
    r"nfs4?|lustre|gpfs|beegfs|panfs|wekafs|ceph|cifs|smb3|smbfs|afpfs|gfs2|ocfs2|dvs"
    r"|fuse\.(glusterfs|ceph|ceph-fuse|juicefs|quobyte|mfs)"
)
_LOCKLESS = re.compile(
    r"afs|pvfs2|webdav|fuse\.(sshfs|s3fs|gcsfuse|rclone|goofys|mountpoint-s3|blobfuse2?|daos)"
)
_LOCAL_LOCKS = re.compile(r"nolocks?|local_lock=(all|flock|posix)|localflocks?|noflock|nobrl|locallocks")


class Disk(Enum):
    LOCAL = "local"
    SHARED = "shared"
    LOCKLESS = "lockless"  # shared, and a lock shows on one machine at most


def disk_of(path: Path) -> Disk:
    """GENODB_DISK, or what the mount says. The path need not exist."""
    if setting := os.environ.get("GENODB_DISK"):
        try:
            return Disk(setting.lower())
        except ValueError:
            raise InvalidInputError(f"GENODB_DISK: {setting!r} is not local, shared or lockless") from None
    real, found = os.path.realpath(path) + "/", ("", "", "")
    for mount in _mounts():  # A later mount covers an earlier one.
        if len(mount[0]) >= len(found[0]) and real.startswith(mount[0].rstrip("/") + "/"):
            found = mount
    _, kind, options = found
    if _SHARED.fullmatch(kind):
        return Disk.LOCKLESS if any(map(_LOCAL_LOCKS.fullmatch, options.split(","))) else Disk.SHARED
    return Disk.LOCKLESS if _LOCKLESS.fullmatch(kind) else Disk.LOCAL


def _mounts() -> Iterator[tuple[str, str, str]]:
    """Each one's place, file system and options."""
    if sys.platform == "darwin":
        import subprocess

        listed = subprocess.run(["/sbin/mount"], capture_output=True, check=False).stdout
        for place, kind, options in re.findall(r" on (/.*) \((\w+)(.*)\)", os.fsdecode(listed)):
            yield place, kind, options.replace(" ", "")
        return
    for _, place, kind, options in linux_mounts():
        yield place, kind, options


def linux_mounts() -> Iterator[tuple[str, str, str, str]]:
    """Each one's root within its file system, its place, the file system, and its options."""
    try:
        text = os.fsdecode(MOUNTS.read_bytes())
    except OSError:
        return
    for line in text.split("\n"):
        mount, found, system = line.partition(" - ")
        if found:
            root, place = mount.split(" ")[3:5]
            yield _unescape(root), _unescape(place), system.partition(" ")[0], system.rpartition(" ")[2]


def _unescape(path: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path) if "\\" in path else path
