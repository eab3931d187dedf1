"""One open data folder."""

from typing import Self

from app.operations.settings import Settings


class Archive:
    """Open one for each process, and share it between threads. Without `create`, a missing folder is an error."""

    def __init__(self, settings: Settings, *, create: bool = True) -> None:
        self.settings = settings

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        raise NotImplementedError
