"""Compacts while a server runs."""

from app.operations.archive import Archive


class BackgroundCompactor:
    """A thread for each server process. It does nothing where `auto_compact` is off."""

    def __init__(self, archive: Archive) -> None:
        raise NotImplementedError

    def start(self) -> None:
        raise NotImplementedError

    def stop(self) -> None:
        """Abandon the pack in hand, and wait for the thread."""
        raise NotImplementedError
