from collections.abc import Iterable
from typing import final

from genodb._app.compress.methods._indexes import Index
from genodb._app.compress.methods._links import Links
from genodb._app.compress.methods._parser import Parser
from genodb._app.compress.methods._text import References

class Finder(Parser): ...

@final
class LocalFinder(Finder): ...

@final
class GraphFinder(Finder):
    def __init__(
        self, references: References, indexes: Iterable[Index], graph: Links, by_position: bool
    ) -> None: ...
