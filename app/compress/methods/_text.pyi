from collections.abc import Iterable
from typing import final

from numpy.typing import ArrayLike

from genodb._app.runtime._bases import Bases

@final
class Text:
    def __init__(
        self, bases: Bases, marks: ArrayLike = (), masks: ArrayLike = (), by_letter: bool = False
    ) -> None: ...
    @property
    def bases(self) -> Bases: ...
    @property
    def by_letter(self) -> bool: ...

@final
class References:
    def __init__(self, texts: Iterable[Text]) -> None: ...
    @property
    def texts(self) -> list[Text]: ...
