"""Reads the files of a multipart/form-data body into one spool, however many there are."""

from urllib.parse import unquote

from fastapi import Request
from python_multipart import MultipartParser
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import parse_options_header

from genodb._app.api.bodies import PIECE_BYTES, Body, Spool
from genodb._app.operations.adding.uploads import Upload
from genodb.errors import InvalidInputError, TooLargeError
from genodb.models.files import Part, is_worth_a_look

_MAX_FILES = 100_000
_HEADERS = b"genodb-folder", b"genodb-genome"


def boundary_of(request: Request) -> bytes | None:
    """None unless the body is multipart."""
    media_type, options = parse_options_header(request.headers.get("content-type"))
    if media_type.lower() != b"multipart/form-data":
        return None
    if not options.get(b"boundary"):
        raise InvalidInputError("the Content-Type of a multipart body must give its boundary")
    return options[b"boundary"]


def read_files(body: Body, boundary: bytes, spool: Spool) -> list[Upload]:
    """Each file becomes an upload, for `gather` to choose and name."""
    parts = _Parts(spool)
    try:
        parser = MultipartParser(
            boundary,
            {
                "on_header_field": lambda data, start, end: parts.header_name.extend(data[start:end]),
                "on_header_value": lambda data, start, end: parts.header_value.extend(data[start:end]),
                "on_header_end": parts.end_header,
                "on_part_data": lambda data, start, end: spool.write(memoryview(data)[start:end]),
                "on_part_end": parts.end_part,
                "on_end": parts.end,
            },
        )
        while data := body.read(PIECE_BYTES):
            parser.write(data)
    except FormParserError:
        raise InvalidInputError("the body is not well-formed multipart/form-data") from None
    if not parts.whole:
        raise InvalidInputError("the multipart body ends before its last boundary; send it again")
    if not parts.files:
        raise InvalidInputError("the multipart body holds no file")
    return list(map(Upload.of_part, _in_folders(parts.files)))


def _in_folders(files: list[Part]) -> list[Part]:
    """A file with a path and no Genodb-Folder is of a dropped folder, which is read as `genodb add` reads it.

    If nothing in that is worth a look, its files were meant one by one.
    """
    groups: dict[str | int, list[Part]] = {}
    for number, part in enumerate(files):
        top, slash, _ = part.label.lstrip("/").partition("/")
        dropped = part.folder is None and part.genome is None and slash
        groups.setdefault(top if dropped else number, []).append(part._replace(folder=part.folder or None))
    parts = []
    for key, group in groups.items():
        if isinstance(key, str):
            worthy = [one for one in group if is_worth_a_look(one.label.lstrip("/").partition("/")[2])]
            worthy.sort(key=lambda one: one.label.split("/"))
            group = [one._replace(folder=key) for one in worthy] or group
        parts += group
    return parts


class _Parts:
    def __init__(self, spool: Spool) -> None:
        self._spool, self._start, self._filename = spool, spool.size, b""
        self.header_name, self.header_value = bytearray(), bytearray()
        self._said: dict[bytes, str] = {}
        self.files: list[Part] = []
        self.whole = False

    def end_header(self) -> None:
        if self.header_name.lower() == b"content-disposition":
            self._filename = parse_options_header(bytes(self.header_value))[1].get(b"filename", b"")
        elif (name := bytes(self.header_name.lower())) in _HEADERS:
            self._said[name] = unquote(bytes(self.header_value).strip(), errors="surrogateescape")
        self.header_name.clear()
        self.header_value.clear()

    def end_part(self) -> None:
        if not self._filename:
            raise InvalidInputError(
                "each part must be a file with a filename; give reference and cohort in the query string"
            )
        if len(self.files) == _MAX_FILES:
            raise TooLargeError(f"the body holds more than {_MAX_FILES:,} files; send them in batches")
        # Browsers and curl write these three characters so.
        filename = self._filename.replace(b"%22", b'"').replace(b"%0A", b"\n").replace(b"%0D", b"\r")
        label, window = filename.decode(errors="surrogateescape"), self._spool.since(self._start)
        self.files.append(Part(label, window, *(self._said.pop(name, None) for name in _HEADERS)))
        self._start, self._filename = self._spool.size, b""

    def end(self) -> None:
        self.whole = True
