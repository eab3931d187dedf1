from genodb._app.runtime._strings import Strings
from genodb._app.runtime.arrays import Integers, Octets

def plain_names(headers: Octets, offsets: Integers, firsts: Integers) -> Strings | None: ...
