from app.formats._strings import Strings
from app.formats.arrays import Integers
from app.search._texts import Pace
from app.search._words import Words

def find_maximal(
    texts: Strings,
    pattern: bytes,
    words: Words,
    starts: Integers,
    shortest: int,
    before: int,
    room: int,
    pace: Pace,
) -> Integers | None: ...
