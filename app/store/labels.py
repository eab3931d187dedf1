"""The names that a blob's members had when it was written, for the day that the catalogue is lost."""

from collections.abc import Sequence

from genodb._app.formats.sequences.names import sequence_name
from genodb._app.runtime import zstd
from genodb._app.runtime.container import Container, ContainerWriter, DamagedFileError
from genodb._app.store.columns import decompress
from genodb._app.store.contents import Contents, Outline

_FROM_HEADER = b"\t"  # which no name holds
_FROM_FILE = b"\t_"


def write_labels(writer: ContainerWriter, names: Sequence[str], outlines: Sequence[Outline]) -> None:
    """Most names stand in their genome's first header, and then cost next to nothing."""
    lines = []
    for name, outline in zip(names, outlines, strict=False):
        header, label = _first(b"".join(outline.headers)), name.encode()
        if name == sequence_name(header):
            label = _FROM_HEADER
        elif name == _as_file(sequence_name(header)):
            label = _FROM_FILE
        elif label and (start := header.find(label)) >= 0:
            label = b"%b%d %d" % (_FROM_HEADER, start, len(label))
        lines.append(label)
    if any(lines):
        writer.append("labels", zstd.compress(b"\n".join(lines), 19 if len(lines) < 5000 else 9))


def read_labels(container: Container, contents: Contents) -> list[str] | None:
    """None for a blob of format 1."""
    if "labels" not in container:
        return None
    lines = decompress(container, "labels").split(b"\n")
    if len(lines) != contents.members:
        raise DamagedFileError(container.path, "has contents that do not add up")

    def name(member: int, line: bytes) -> str:
        if line == _FROM_HEADER:
            return header_name(contents, member)
        if line == _FROM_FILE:
            return _as_file(header_name(contents, member))
        if line.startswith(_FROM_HEADER):
            start, length = map(int, line.split())
            line = _first(contents.member_headers(member))[start : start + length]
        return line.decode()

    names: list[str] = container.parse(lambda: [name(*one) for one in enumerate(lines)])
    return names


def header_name(contents: Contents, member: int) -> str:
    return sequence_name(_first(contents.member_headers(member)))


def _as_file(name: str) -> str:
    return name.replace("/", "_").replace("|", "_")


def _first(headers: bytes) -> bytes:
    return headers.partition(b"\n")[0]
