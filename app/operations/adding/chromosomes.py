"""Joins an assembly that NCBI or Ensembl has delivered as a file for each chromosome."""

import posixpath
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from functools import partial

from genodb._app.formats.recognise import read_start
from genodb._app.formats.sequences.records import READ_SIZE
from genodb._app.formats.streams import Pieces, Readable
from genodb._app.operations.adding.folders import ACCESSION, ENSEMBL, WHOLES, File
from genodb._app.operations.adding.uploads import Upload
from genodb.errors import InvalidInputError

_NCBI_PART = re.compile(r"chr.+|unplaced\.scaf")


def join_chromosomes(files: list[File], limit: int) -> list[Upload]:
    groups: dict[tuple[str, str] | File, list[Upload]] = defaultdict(list)
    for file in files:
        folder, ensembl = file.upload.label.rpartition("/")[0], ENSEMBL.fullmatch(file.stem)
        last = folder.rpartition("/")[2]
        if file.kind == "fasta" and ensembl and ensembl[3] not in WHOLES:
            groups[folder, ensembl[1]].append(file.upload)
        elif file.kind == "fasta" and _NCBI_PART.fullmatch(file.stem) and ACCESSION.fullmatch(last):
            groups[folder, last].append(file.upload)
        else:
            groups[file].append(file.upload)
    uploads = []
    for key, parts in groups.items():
        if isinstance(key, File) or (len(parts) == 1 and not ACCESSION.match(key[1])):
            uploads += parts
        else:
            # Numbers sort by value, so that chr2 comes before chr10.
            parts.sort(key=lambda part: re.sub(r"\d+", lambda digits: digits[0].zfill(9), part.name))
            size, opener = sum(part.size or 0 for part in parts), partial(_open_joined, parts, limit)
            label = posixpath.join(*key)
            uploads.append(Upload(key[1], label, opener, size, None, parts[0].folder, False))
    return uploads


def _open_joined(parts: list[Upload], limit: int) -> AbstractContextManager[Readable]:
    def pieces() -> Iterator[bytes]:
        for part in parts:
            try:
                with part.open() as source:
                    text = part.text(source, limit)
                    piece = read_start(text, READ_SIZE)[0]
                    while following := text.read(READ_SIZE):
                        yield piece
                        piece = following
            except InvalidInputError as error:
                raise InvalidInputError(f"{part.label}: {error}") from None
            yield piece if piece.endswith((b"\n", b"\r")) else piece + b"\n"

    return nullcontext(Pieces(pieces()))
