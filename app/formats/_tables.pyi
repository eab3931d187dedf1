from app.formats._strings import Strings
from app.formats.arrays import Integers

def escape(text: bytes, json: bool) -> bytes: ...
def format_rows(
    pieces: list[bytes],
    columns: list[Integers | Strings | tuple[Strings, Integers]],
    json: bool,
    opening: bytes = b"",
    closing: bytes = b"",
) -> bytes: ...
