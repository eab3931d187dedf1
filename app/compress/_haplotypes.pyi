from typing import final

from genodb._app.compress._junctions import Junctions

@final
class Haplotypes:
    @property
    def junctions(self) -> Junctions: ...
