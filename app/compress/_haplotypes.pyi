from typing import final

from app.compress._junctions import Junctions

@final
class Haplotypes:
    @property
    def junctions(self) -> Junctions: ...
