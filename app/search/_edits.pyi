from app.formats._strings import Strings
from app.formats.arrays import Integers
from app.search._texts import Pace

def find_edited(texts: Strings, pattern: bytes, budget: int, pace: Pace) -> Integers: ...
