"""Says why a folder cannot be written."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from genodb.errors import DiskFullError, GenodbError


@contextmanager
def explaining_disk(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise DiskFullError(
                f"cannot write to {folder}: {error.strerror}; free some space, and try again"
            ) from error
        raise


def unwritable(folder: Path) -> GenodbError:
    return GenodbError(
        f"the data folder {folder} is read-only or its disk is full, so it can only be read; "
        "make it writable, or work on a copy"
    )
