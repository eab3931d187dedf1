"""Finds a sequence by its digest, as GA4GH refget names one."""

import base64
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import genodb
from genodb._app.archive.archive import Archive
from genodb._app.archive.checksums import with_checksums
from genodb._app.operations.reading.fasta import joined
from genodb._app.operations.reading.indexed_files import Kind, Source
from genodb._app.runtime.digests import Digest, digest_streams
from genodb._app.store.catalogue import digests, genomes, references
from genodb._app.store.catalogue.digests import DigestRow
from genodb._app.store.catalogue.genomes import GenomeRow
from genodb._app.store.catalogue.references import ReferenceRow
from genodb._app.store.letter_reader import LetterReader
from genodb.errors import ConflictError, NotFoundError
from genodb.models import SequenceAlias, SequenceMetadata, SequenceReply, ServiceInfo
from genodb.models.base import Stream
from genodb.models.problems import error_of

MOST_ALIASES = 100
_HEXADECIMAL = re.compile(r"(?:md5:)?([0-9a-f]{32})|(?:trunc512:)?([0-9a-f]{48})", re.IGNORECASE | re.ASCII)
_GA4GH = re.compile(r"(?:ga4gh:)?SQ\.([\w-]{32})", re.ASCII)
_SERVICE: dict[str, Any] = {
    "id": "genodb.refget",
    "name": "genodb",
    "type": {"group": "org.ga4gh", "artifact": "refget", "version": "2.0.0"},
    "description": "The sequences of an archive's references and genomes, by their digests.",
    "version": genodb.__version__,
    "refget": {
        "circular_supported": False,
        "algorithms": ["md5", "ga4gh", "trunc512"],
        "identifier_types": [],
        "subsequence_limit": None,
        "supported_api_versions": ["2.0.0"],
    },
}


class DigestedSequence(NamedTuple):
    source: Source
    number: int
    digest: Digest

    def read(self, start: int, end: int) -> Iterator[bytes]:
        return self.source.recovery().stream(lambda: joined(self._letters(start, end)))

    def _letters(self, start: int, end: int) -> Iterator[bytes]:
        genome = self.source.open()
        reader = LetterReader(genome, normalised=True)
        marks = genome.contents.member_marks(genome.member)
        if marks[self.number + 1] - marks[self.number] == self.digest.length:
            yield from (letters for letters, _ in reader.read(self.number, start, end))
            return
        # Gaps take a position in the genome but none here, so count from the start.
        position = 0
        for letters, _ in reader.read(self.number):
            yield letters[max(start - position, 0) : end - position]
            position += len(letters)
            if position >= end:
                return

    def alias(self) -> SequenceAlias:
        source = self.source
        name = source.recovery().run(lambda: source.open().sequences.names[self.number])
        return SequenceAlias(alias=f"{source.name}:{name}", naming_authority=f"genodb-{source.kind}")


def find_sequence(archive: Archive, identifier: str) -> DigestedSequence:
    return _find(archive, identifier, 1)[0]


def get_sequence(archive: Archive, digest: str, start: int | None, end: int | None) -> Stream:
    """Its errors have the statuses that refget prescribes."""
    sequence = find_sequence(archive, digest)
    length = sequence.digest.length
    low, high = start or 0, length if end is None else end
    if low < 0 or high < 0:
        raise error_of(400, "start and end must be whole numbers, from 0 up")
    if low > length or low == length > 0 or high > length:
        detail = f"the sequence has {length:,} letters, and start and end must lie within it"
        raise error_of(400 if low > length else 416, detail)
    if low > high:
        raise error_of(501, "start is past end, and circular sequences are not supported; ask twice")
    return Stream(sequence.read(low, high), high - low)


def describe_service(url: str) -> ServiceInfo:
    return ServiceInfo(**_SERVICE, organization={"name": "genodb", "url": url})


def describe_sequence(archive: Archive, digest: str) -> SequenceReply:
    found = _find(archive, digest, MOST_ALIASES)
    md5, sha, length = found[0].digest
    metadata = SequenceMetadata(
        md5=md5.hex(),
        ga4gh="SQ." + base64.urlsafe_b64encode(sha).decode(),
        trunc512=sha.hex(),
        length=length,
        aliases=[sequence.alias() for sequence in found],
    )
    return SequenceReply(metadata=metadata)


def _find(archive: Archive, identifier: str, most: int) -> list[DigestedSequence]:
    wanted = _parse(identifier)
    if found := list(islice(_holders(archive, wanted), most)):
        return found
    raise NotFoundError(
        f"no sequence has the digest {identifier}; one that was just added is found after `genodb compact`"
    )


def _holders(archive: Archive, wanted: bytes) -> Iterator[DigestedSequence]:
    for kind, owner, row in _candidates(archive, wanted):
        source = Source(archive, kind, owner.name)
        source.checksum = owner.checksum
        # It may have been removed since, or replaced.
        with suppress(NotFoundError, ConflictError):
            digest = row.digest or source.recovery().run(partial(_digest_of, source, row.sequence))
            if wanted in (digest.md5, digest.sha):
                yield DigestedSequence(source, row.sequence, digest)


def _candidates(
    archive: Archive, wanted: bytes
) -> Iterator[tuple[Kind, ReferenceRow | GenomeRow, DigestRow]]:
    with archive.catalogue.read() as connection:
        of_references = digests.find(connection, digests.REFERENCES, wanted)
        named = {row.id: row for row in references.every(connection)} if of_references else {}
        of_genomes = digests.find(connection, digests.GENOMES, wanted)
    yield from (("reference", named[row.owner_id], row) for row in of_references if row.owner_id in named)
    for first in range(0, len(of_genomes), MOST_ALIASES):
        some = of_genomes[first : first + MOST_ALIASES]
        with archive.catalogue.read() as connection:
            owners = genomes.by_id(connection, {row.owner_id for row in some})
        visible = {row.id: row for row in with_checksums(archive, owners)}
        yield from (("genome", visible[row.owner_id], row) for row in some if row.owner_id in visible)


def _digest_of(source: Source, sequence: int) -> Digest:
    pieces = LetterReader(source.open(), normalised=True).read(sequence)
    return digest_streams([pieces], lambda size: None, 0)[0][0]


def _parse(identifier: str) -> bytes:
    if match := _HEXADECIMAL.fullmatch(identifier):
        return bytes.fromhex(match[1] or match[2])
    if match := _GA4GH.fullmatch(identifier):
        return base64.urlsafe_b64decode(match[1])
    raise NotFoundError(f"{identifier[:100]!r} is not a digest; give an MD5, or SQ. and 32 characters")
