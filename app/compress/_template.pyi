from typing import final

from genodb._app.runtime._bases import Bases
from genodb._app.runtime.arrays import Integers, Octets

@final
class Template:
    def __init__(
        self, bases: Bases, starts: Integers, lower: Integers, uracil: Integers, masks: Integers
    ) -> None: ...
    def mismatches(self, alleles: Integers, letters: Octets) -> Integers: ...
