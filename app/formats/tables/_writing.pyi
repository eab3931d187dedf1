from genodb._app.runtime._strings import Strings
from genodb._app.runtime.arrays import Integers

def escape(text: bytes, json: bool) -> bytes: ...
def format_rows(
    pieces: list[bytes],
    columns: list[Integers | Strings | tuple[Strings, Integers]],
    json: bool,
    opening: bytes = b"",
    closing: bytes = b"",
    verbatim: bool = False,
) -> bytes: ...
