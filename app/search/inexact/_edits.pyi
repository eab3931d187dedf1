from genodb._app.runtime._strings import Strings
from genodb._app.runtime.arrays import Integers
from genodb._app.search.inexact._texts import Pace

def find_edited(texts: Strings, pattern: bytes, budget: int, pace: Pace) -> Integers: ...
