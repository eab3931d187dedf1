"""What a file's name says, and which files of a folder are worth a look. Clients and servers share this."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from genodb.models.base import Readable

Source = str | os.PathLike[str] | bytes | bytearray | memoryview | Readable  # a path, content or binary file

# Of copies of one assembly, the earliest kind is taken.
KINDS = {
    "fasta": "fa|fasta|fna|fas|fsa|mfa|seq",
    "2bit": "2bit",
    "genbank": "gb|gbk|gbff|gbf|genbank",
    "embl": "embl|emb",
    "gff": "gff|gff3",
    "genes": "ffn|frn",
    "proteins": "faa|pep|gpff",
    "variants": "vcf|bcf",
    "bundle": "zip|tar|tgz|tbz|tbz2|txz|tzst",
}
COMPRESSED = "gz|bgz|bgzf|bz2|xz|zst|zstd"
_SUFFIXES = "|".join(f"(?P<_{kind}>{suffixes})" for kind, suffixes in KINDS.items())
_ENDING = rf"(?i)(?:\.(?:{_SUFFIXES}))?(?:\.(?:{COMPRESSED}))?$"
NO_GENOME = "holds no file named *.fa, *.fna, *.gbk, *.vcf or the like"


class Part(NamedTuple):
    """A file to add."""

    label: str  # its path, as errors give it
    source: Source
    folder: str | None = None  # in which it was found; it may then be passed over
    genome: str | None = None  # its name, in place of one from its path


def stem_and_kind(path: str) -> tuple[str, str | None]:
    """The file's name less its folders and known suffixes, and the key of KINDS that those give."""
    base = path.rpartition("/")[2]
    ending = re.search(_ENDING, base)
    assert ending
    return base[: ending.start()] or base, ending.lastgroup and ending.lastgroup[1:]


def is_worth_a_look(path: str) -> bool:
    """For a path within a folder. Hidden files are not, nor companions such as .fai and README."""
    return stem_and_kind(path)[1] is not None and not any(part.startswith(".") for part in path.split("/"))


def parts_at(path: str | os.PathLike[str]) -> list[Part]:
    """A file, or those at any depth in a folder, in order of name. A folder with none stands for itself."""
    label = os.fspath(path)
    files = sorted(_files(Path(path))) if os.path.isdir(path) else []
    # Of a FASTA under another suffix only the name goes on, for `add` to say that it passed it over.
    parts = [Part(str(one), one if _is_listed(one) else b"", str(Path(path))) for one in files]
    return parts if any(part.source for part in parts) else [Part(label, path)]


def why_unreadable(error: OSError) -> str:
    if isinstance(error, IsADirectoryError):
        return f"the folder {NO_GENOME}; name the files"
    return f"cannot be read: {error.strerror}"


def _is_listed(path: Path) -> bool:
    return is_worth_a_look(path.name) or os.path.isdir(path)


def _starts_as_fasta(file: Path) -> bool:
    if os.path.isfile(file):
        with suppress(OSError), file.open("rb", buffering=0) as source:
            return source.read(4).removeprefix(b"\xef\xbb\xbf").startswith(b">")
    return False


def _files(folder: Path) -> Iterator[Path]:
    try:
        entries = list(folder.iterdir())
    except OSError:
        yield folder  # which is reported when it is opened
        return
    for entry in entries:
        if not os.path.isdir(entry):
            if is_worth_a_look(entry.name) or (entry.name[0] != "." and _starts_as_fasta(entry)):
                yield entry
        elif not entry.name.startswith(".") and not (
            entry.is_symlink() and folder.resolve().is_relative_to(entry.resolve())
        ):
            yield from _files(entry)
