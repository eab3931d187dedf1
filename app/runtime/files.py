"""Makes files that follow their folder, whatever the umask, so that all who share the folder share them."""

import errno
import fcntl
import os
import stat
import time
from contextlib import suppress
from pathlib import Path

from genodb.errors import GenodbError

_MAKING_SECONDS = 0.05  # that another user may need to give a new file its permissions


def open_shared(path: str | Path, flags: int) -> int:
    """`os.open`, and an `opener` for `open`."""
    if not flags & os.O_EXCL:
        with suppress(FileNotFoundError):
            return _open_existing(path, flags & ~os.O_CREAT)
    try:
        descriptor = os.open(path, flags | os.O_EXCL, 0o666)
    except FileExistsError:
        if flags & os.O_EXCL:
            raise
        return _open_existing(path, flags)
    follow_folder(descriptor, Path(path).parent)
    return descriptor


def _open_existing(path: str | Path, flags: int) -> int:
    try:
        return os.open(path, flags, 0o666)
    except PermissionError:
        time.sleep(_MAKING_SECONDS)
        return os.open(path, flags, 0o666)


def make_folder(path: Path) -> None:
    """Unless it exists. Missing parents follow the umask."""
    try:
        path.mkdir(parents=True)
    except OSError:
        if not path.is_dir():
            raise
        return
    descriptor = os.open(path, os.O_RDONLY | os.O_NOFOLLOW)
    follow_folder(descriptor, path.parent)
    os.close(descriptor)


def follow_folder(descriptor: int, folder: Path) -> None:
    """Give a new file the folder's group and permissions. What root makes goes to the folder's owner."""
    with suppress(OSError):  # Some file systems have neither owners nor permissions.
        model, made = folder.stat(), os.fstat(descriptor)
        mode = model.st_mode & (0o2777 if stat.S_ISDIR(made.st_mode) else 0o666)
        if model.st_mode & stat.S_ISVTX:  # As in /tmp, where strangers may not touch each other's files.
            mode &= ~stat.S_IWOTH
        owner = model.st_uid if made.st_uid == 0 else made.st_uid
        if (owner, model.st_gid) != (made.st_uid, made.st_gid):
            try:
                os.fchown(descriptor, owner, model.st_gid)
            except OSError:  # The file stays in another group, which gains only what everyone may do.
                mode = stat.S_IMODE(made.st_mode) | (mode & 0o007) * 0o011
        if mode != stat.S_IMODE(made.st_mode):
            os.fchmod(descriptor, mode)


def take_lock(descriptor: int, *, shared: bool = False, wait: bool = True) -> bool:
    """Gives whether it was taken. It lasts until the descriptor is closed."""
    try:
        fcntl.flock(descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | (0 if wait else fcntl.LOCK_NB))
    except BlockingIOError:
        return False
    except OSError as error:
        if error.errno in (errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP):
            raise GenodbError(
                f"the data folder's disk cannot lock files ({error.strerror}); "
                "have it mounted with locks, or move the folder to another disk"
            ) from error
        raise
    return True


def sync(descriptor: int) -> None:
    """On macOS, `fsync` leaves the bytes in the drive's own cache."""
    if (full := getattr(fcntl, "F_FULLFSYNC", None)) is not None:
        try:
            fcntl.fcntl(descriptor, full)
            return
        except OSError as error:  # Some file systems lack it. A failure to write must not be hidden.
            if error.errno not in (errno.ENOTSUP, errno.EINVAL, errno.ENOTTY):
                raise
    os.fsync(descriptor)
