"""Finds the genome that each row of a table describes: by name, accession, header or file."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from genodb._app.archive.archive import Archive
from genodb._app.archive.conditions import find_column, unknown_column
from genodb._app.archive.snapshot import Snapshot
from genodb._app.formats.sequences.names import decode_text
from genodb._app.formats.tables.sheets import NoSuchTableError, Sheet
from genodb.errors import DamagedError, InvalidInputError
from genodb.models.files import COMPRESSED, KINDS

MOST_HEADERS = 20  # of a genome. A draft with more has no accession in the later ones that tables list.
_ACCESSION = re.compile(
    r"(?<![A-Za-z0-9])(?:GC[AF]_[0-9]{9}|EPI_?(?:ISL_)?[0-9]+|SAM[NED][AG]?[0-9]+|[SED]R[RSXZ][0-9]{5,}"
    r"|(?:[A-Z]{2}_)?[A-Z]{1,6}[0-9]{5,11}|[A-Z]{2}_[0-9]{6,9})(?:\.[0-9]{1,2})?(?![A-Za-z0-9])"
)
_STRAIN = re.compile(r"\b(?:strain|isolate)[ =:]([^\s,;\]]+)")
_SUFFIXES = re.compile(rf"(?i)\.(?:{'|'.join(KINDS.values())})(?:\.(?:{COMPRESSED}))?$")
_PIPELINE = re.compile(r"(?i)(?:[._](?:genomic|contigs|scaffolds|assembly|consensus))+$")
_CONSENSUS = re.compile(r"Consensus_([^.\s]+?)(?:[.\s]|_threshold_|$)|([^/\s]+)/ARTIC/")  # iVar's and ARTIC's
_KEY_HEADING = re.compile(r"(?i)(?=.)(?:sample|genome|isolate|strain|assembly)?[-_. ]?(?:id|name|accession)?")
_DATE_OR_NUMBER = re.compile(r"[-0-9./X ]*")


class Matches(NamedTuple):
    column: int
    genomes: dict[str, list[int]]  # for each cell of it that names any
    inexact: dict[str, str]  # those of them that are not a name, each with the name that it stands for
    doubtful: list[str]  # cells that may mean several genomes, or whose genome other rows may mean too
    rival: str | None = None  # a column that names as many genomes, but others for some rows


class Matcher:
    def __init__(self, archive: Archive, snapshot: Snapshot) -> None:
        self._archive, self._snapshot = archive, snapshot
        # `HG002` stands for `HG002#1` and `HG002#2`.
        self._owners: dict[str, list[int]] = defaultdict(list)
        self._samples: dict[int, str] = {}
        for name, number in zip(snapshot.names(snapshot.ids).tolist(), snapshot.ids.tolist(), strict=True):
            name = self._samples[number] = unicodedata.normalize("NFC", name.replace("\u00a0", " ")).strip()
            self._owners[name].append(number)
            if haplotype := re.fullmatch(r"(.+)#[0-9]+", name):
                self._owners[haplotype[1]].append(number)
                self._samples[number] = haplotype[1]
        self._aliases: list[dict[str, set[str]]] = []

    def match(self, sheet: Sheet, key: str | None) -> Matches:
        """By the column that was asked for, or else the one that names the most genomes."""
        if key is not None and (asked := find_column(key, sheet.columns)) is None:
            raise NoSuchTableError(f"in the table, {unknown_column(key, sheet.columns)}")
        choices = range(len(sheet.columns)) if key is None else [sheet.columns.index(str(asked))]
        best = exact = _likeliest(sheet, [self._exact(sheet, column) for column in choices])
        each = [exact]
        covered = {genome for genomes in exact.genomes.values() for genome in genomes}
        if len(covered) < len(self._samples) and any(
            row[exact.column] not in exact.genomes for row in sheet.rows
        ):
            self._aliases = self._aliases or self._find_aliases()
            each = [self._inexact(sheet, column) for column in dict.fromkeys([exact.column, *choices])]
            best = max((one for one in each if _agree(sheet, exact, one)), key=_count)
        heading = sheet.columns[best.column]
        if heading in self._owners or (best.inexact and self._lookup(heading) and not heading.isalpha()):
            raise InvalidInputError(f"the first row names the genome {heading!r}; put headings above it")
        if not best.genomes:
            raise NoSuchTableError(self._explain(sheet, max(each, key=_doubts)))
        return best._replace(rival=exact.rival)

    def _exact(self, sheet: Sheet, column: int) -> Matches:
        cells = (row[column] for row in sheet.rows)
        return Matches(column, {cell: self._owners[cell] for cell in cells if cell in self._owners}, {}, [])

    def _inexact(self, sheet: Sheet, column: int) -> Matches:
        """A cell counts if it can mean only one genome, which no other row means."""
        found = self._exact(sheet, column)
        named = {self._samples[genomes[0]] for genomes in found.genomes.values()}
        rows: dict[str, list[str]] = {}
        repeated = {row[column] for row in sheet.rows if rows.setdefault(row[column], row) != row}
        claims = defaultdict(list)
        for cell in rows:
            if cell and cell not in found.genomes and (samples := self._lookup(cell)):
                if len(samples) > 1 or cell in repeated:
                    found.doubtful.append(cell)
                elif not samples <= named:
                    claims[next(iter(samples))].append(cell)
        for sample, cells in claims.items():
            if len(cells) > 1:
                found.doubtful.extend(cells)
            else:
                found.genomes[cells[0]], found.inexact[cells[0]] = self._owners[sample], sample
        return found

    def _lookup(self, cell: str) -> set[str]:
        """What names say counts before what headers say."""
        spellings = list(_spellings(cell))
        return next((known[one] for known in self._aliases for one in spellings if one in known), set())

    def _find_aliases(self) -> list[dict[str, set[str]]]:
        def index(
            texts: Iterable[tuple[str, str]], parts: Callable[[str], Iterable[str]]
        ) -> dict[str, set[str]]:
            known = defaultdict(set)
            for sample, text in texts:
                for alias in parts(text):
                    known[_folded(alias)].add(sample)
            known.pop("", None)
            return dict(known)

        names = [(sample, sample) for sample in set(self._samples.values())]
        return [
            index(names, lambda name: [name]),
            index(names, _name_parts),
            index(self._headers(), _header_parts),
        ]

    def _headers(self) -> Iterator[tuple[str, str]]:
        for view in self._snapshot.blobs:
            with suppress(DamagedError):  # Its genomes can still be met by name.
                contents = self._archive.files.blob(view.row).contents
                for member in np.flatnonzero(view.member_ids >= 0).tolist():
                    headers = contents.member_headers(member).split(b"\n", MOST_HEADERS + 1)[:-1]
                    for header in headers[:1] if len(headers) > MOST_HEADERS else headers:
                        yield self._samples[int(view.member_ids[member])], decode_text(header[:1000]).strip()

    def _explain(self, sheet: Sheet, matches: Matches) -> str:
        column = sheet.columns[matches.column]
        if matches.doubtful:
            return (
                f"no row names just one genome: {matches.doubtful[0]!r} in the column {column!r} "
                "fits several genomes or rows; add a column with the genomes' names"
            )
        return f"no row names a genome: the column {column!r} has {sheet.rows[0][matches.column]!r}, and " + (
            f"genomes have names such as {next(iter(self._owners))!r}"
            if self._owners
            else "the archive has no genomes yet"
        )


def _likeliest(sheet: Sheet, each: list[Matches]) -> Matches:
    """A heading such as `sample` settles a tie, as with a column of parents, and wins over row numbers."""
    best = max(each, key=_count)
    headed = max(
        (one for one in each if _KEY_HEADING.fullmatch(sheet.columns[one.column])), key=_count, default=best
    )
    cells = [row[best.column] for row in sheet.rows]
    counts_rows = any(all(cell == str(at) for at, cell in enumerate(cells, start)) for start in (0, 1))
    if headed.genomes and (counts_rows or _count(headed) == _count(best)):
        best = headed
    rivals = (one for one in each if _count(one) >= _count(best) and not _agree(sheet, best, one))
    return best._replace(rival=next((sheet.columns[one.column] for one in rivals), None))


def _count(matches: Matches) -> int:
    return len(matches.genomes)


def _doubts(matches: Matches) -> int:
    return len(matches.doubtful)


def _agree(sheet: Sheet, exact: Matches, other: Matches) -> bool:
    """Whether each row that has a genome's very name keeps that genome, unlike by a column of relatives."""
    return all(
        other.genomes.get(row[other.column]) == exact.genomes[row[exact.column]]
        for row in sheet.rows
        if row[exact.column] in exact.genomes
    )


def _folded(text: str) -> str:
    """Programs turn what a file's name or a header cannot hold into `_`."""
    return re.sub(r"[^\w.#+-]", "_", unicodedata.normalize("NFC", text).strip().casefold())


def _spellings(cell: str) -> Iterator[str]:
    """Of a cell, the most telling first."""
    yield _folded(cell := cell.removeprefix(">"))
    if suffix := _SUFFIXES.search(cell):
        *folders, stem = re.split(r"[/\\]", cell[: suffix.start()])
        if not _PIPELINE.sub("", f".{stem}"):  # as in isolate7/contigs.fasta
            yield from map(_folded, folders[:-4:-1])
        yield from map(_folded, [stem, _PIPELINE.sub("", stem)])
    elif "|" in cell:
        yield from map(_folded, _fields(cell))
        return
    accession = _ACCESSION.match(stem if suffix else cell.removeprefix("RS_").removeprefix("GB_"))
    if accession and (accession[0] == accession.string or accession[0].startswith("GC")):
        yield _folded(accession[0])
        # Another version is another sequence, so this meets only a name that has none.
        yield _folded(f"{accession[0].partition('.')[0]}.")


def _fields(text: str) -> list[str]:
    """Not a date, a country or a host, which may be one genome's by chance."""
    first, *others = (field.strip() for field in text.split("|"))
    return [first] * (len(first) > 3 or not first.isalpha()) + [
        field for field in others if re.search("[0-9]", field) and not _DATE_OR_NUMBER.fullmatch(field)
    ]


def _name_parts(name: str) -> Iterator[str]:
    yield _PIPELINE.sub("", _SUFFIXES.sub("", name))
    yield from _fields(name) if "|" in name else ()
    if consensus := _CONSENSUS.match(name):
        yield consensus[1] or consensus[2]
    if (strain := re.split(r"[|(]", name)[0]).count("/") > 1:  # Nextstrain drops its spaces and its prefix.
        yield from (strain, joined := strain.replace(" ", ""), joined.removeprefix("hCoV-19/"))
    for accession in _ACCESSION.findall(name):
        yield from (
            accession,
            accession.partition(".")[0],
            accession if "." in accession else f"{accession}.",
        )


def _header_parts(header: str) -> Iterator[str]:
    first = header.partition(" ")[0]
    if _DATE_OR_NUMBER.fullmatch(first) or re.fullmatch(
        r"(?i)(chr|chromosome|contig|node|scaffold)\w{0,4}", first
    ):
        yield from _STRAIN.findall(header)
        return
    yield from (header, first, *_name_parts(header), *_STRAIN.findall(header))
