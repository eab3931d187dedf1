from enum import IntEnum
from typing import final

from genodb._app.formats.sequences._layout import Layout
from genodb._app.runtime._bases import Bases

class Fault(IntEnum):
    NONE = 0
    STRAY_BYTE = 1
    LONG_LINE = 2
    PROTEIN = 3

@final
class Census:
    def is_protein(self) -> bool: ...
    def add(self, other: Census) -> None: ...

@final
class Parser:
    def __init__(
        self, text: bytes, size: int, title: int, line_starts: bool, vectors: bool = True
    ) -> None: ...
    @property
    def offset(self) -> int: ...
    @property
    def done(self) -> bool: ...
    @property
    def fault(self) -> Fault: ...
    @property
    def lines(self) -> int: ...
    @property
    def header_line(self) -> int: ...
    @property
    def head(self) -> Census: ...
    @property
    def tail(self) -> Census: ...
    def parse(self) -> tuple[Layout, Bases]: ...
