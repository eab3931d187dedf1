from genodb._app.runtime._strings import Strings
from genodb._app.runtime.arrays import Integers
from genodb._app.search.inexact._texts import Pace
from genodb._app.search.inexact._words import Words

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
