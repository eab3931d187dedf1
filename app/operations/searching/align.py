"""Aligns genes with genomes, and gives the alignments, their number in each genome, or their carriers."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np
from xxhash import xxh3_128_digest

from genodb._app.archive.archive import Archive
from genodb._app.archive.progress import NO_DEADLINE, Deadline
from genodb._app.formats.tables.writing import STRANDS, Column, Rows
from genodb._app.operations.reading.cohort_fasta import pansn_name
from genodb._app.operations.searching import replies
from genodb._app.operations.searching.selected import OpenSelection
from genodb._app.runtime._strings import Strings
from genodb._app.runtime.arrays import Integers, running_sum
from genodb._app.search.alignment.alignments import Alignments, Limits, choose, find_alignments, letters_of
from genodb._app.search.alignment.places import runs_of
from genodb._app.search.alignment.rows import AlignmentRows, Fractions
from genodb._app.search.exact.finders import Stop
from genodb._app.search.inexact._texts import distinct
from genodb._app.search.inexact.search import detail_names
from genodb._app.search.query import Query, within_limits
from genodb.errors import InvalidInputError
from genodb.models.base import Stream
from genodb.models.requests import AlignLimits, AlignMany, CountCopies

DETAIL_NAMES = ("query_start", "query_end", "identity", "coverage", "score", "cigar", "cut")
BASE_NAMES = ("matched", "upstream", "downstream")
ALLELE_NAMES = ("allele", "unknown")
BASES_A_BATCH = 1 << 23  # of the alignments, with their flanks, that become rows together
CELLS_A_BATCH = 1 << 20

Find = Callable[[OpenSelection, list[bytes], Limits, Stop], Alignments]


def _here(selected: OpenSelection, queries: list[bytes], limits: Limits, stop: Stop) -> Alignments:
    return find_alignments(selected.scope, queries, limits, stop)


def align_table(
    archive: Archive, options: AlignMany, deadline: Deadline = NO_DEADLINE, align: Find = _here
) -> Stream:
    _check(options)
    queries = [Query(sequence, name) for name, sequence in within_limits(options.queries)]
    letters, names = list(map(letters_of, queries)), Strings.of(query.name for query in queries)
    lengths = np.array(list(map(len, letters)), np.int64)
    limits = _limits(options)

    def find(selected: OpenSelection) -> Alignments:
        return choose(selected.scope, align(selected, letters, limits, deadline.check), options.best)

    def carriers(selected: OpenSelection) -> Iterator[tuple[Integers, Integers]]:
        found = find(selected)
        for first, end in pairwise(found.query.searchsorted(np.arange(len(queries) + 1))):
            yield np.unique(found.genome[first:end], return_counts=True)

    def rows(selected: OpenSelection) -> Iterator[Rows]:
        found, columns = find(selected), _FORMATS.get(options.format or "", _own_columns)
        alleles = _alleles(selected, found, lengths, deadline) if options.alleles else {}
        for batch in runs_of(running_sum(found.columns + 2 * options.flank)[:-1] // BASES_A_BATCH):
            deadline.check()
            some = AlignmentRows(selected.scope, found.take(batch), lengths)
            query, genome = (names, some.found.query), selected.name_column(some.found.genome)
            more = {name: column[batch] for name, column in alleles.items()}
            yield Rows(len(some.start), columns(query, genome, some, options.flank) | more)

    if options.matrix:
        headings = ("genome", *names.tolist())
        if repeated := [name for name, count in Counter(headings).items() if count > 1]:
            raise InvalidInputError(
                f"two columns of the matrix would be named {repeated[0][:80]}; rename one"
            )
        table = replies.Table(headings, lambda selected: _matrix(selected, headings[1:], find(selected)))
    elif options.group_by:
        table = replies.count_table(archive, ("query", "copies"), names, options.group_by, carriers)
    else:
        details = DETAIL_NAMES + BASE_NAMES * bool(options.flank) + ALLELE_NAMES * options.alleles
        table = replies.Table(("query", *replies.PLACE_NAMES, *details), rows)
    return replies.stream_table(archive, options, names, table)


def align_counts(archive: Archive, options: CountCopies, deadline: Deadline = NO_DEADLINE) -> bytes:
    letters, limits = [letters_of(Query(options.q))], _limits(options)

    def count(selected: OpenSelection) -> tuple[Integers, Integers]:
        found = choose(selected.scope, _here(selected, letters, limits, deadline.check), False)
        return np.unique(found.genome, return_counts=True)

    return replies.counts_json(archive, options, options.group_by, count)


def _alleles(
    selected: OpenSelection, found: Alignments, lengths: Integers, deadline: Deadline
) -> dict[str, Integers]:
    """Copies are one allele where the same bases align with the same part of the same query."""
    facts = np.zeros((len(found.query), 3), np.int64)  # a digest of the bases, and how many are N
    for batch in runs_of(running_sum(found.columns)[:-1] // BASES_A_BATCH):
        deadline.check()
        some = AlignmentRows(selected.scope, found.take(batch), lengths)
        texts, which = distinct(some.bases(some.start, some.end))
        each = [
            xxh3_128_digest(text.encode()) + text.count("N").to_bytes(8, "little") for text in texts.tolist()
        ]
        facts[batch] = np.frombuffer(b"".join(each), "<i8").reshape(-1, 3)[which]
    keys = np.column_stack([found.query, found.query_start, found.query_end, facts])
    _, first, kind, copies = np.unique(keys, True, True, True, axis=0)
    order = np.lexsort((first, -found.score[first], -copies, found.query[first]))
    queries, numbers = found.query[first[order]], np.empty_like(order)
    numbers[order] = np.arange(len(order)) - queries.searchsorted(queries) + 1
    return dict(zip(ALLELE_NAMES, (numbers[kind.reshape(-1)], facts[:, 2].copy()), strict=True))


def _limits(options: AlignLimits) -> Limits:
    if math.isnan(options.min_identity + options.min_coverage):
        raise InvalidInputError("min_identity and min_coverage must be numbers from 0 to 100")
    if 0 < options.min_identity <= 1 or 0 < options.min_coverage < 1:
        raise InvalidInputError("identity and coverage are percentages: write 90 for 0.9, or 0 for no limit")
    return Limits(options.min_identity, options.min_coverage)


def _check(options: AlignMany) -> None:
    detail_names(0, 0, options.flank)
    if options.alleles and (options.matrix or options.group_by or options.format in _FORMATS):
        raise InvalidInputError("alleles are numbered in rows of alignments; ask for tsv, csv, jsonl or bed")
    if options.matrix and options.group_by:
        raise InvalidInputError("give matrix or group_by, not both")
    if (options.matrix or options.group_by) and (options.flank or options.format in (*_FORMATS, "bed")):
        raise InvalidInputError(
            "counts have no positions or bases; ask for tsv, csv or jsonl, without flanks"
        )
    if options.flank and options.format in ("paf", "blast6"):
        raise InvalidInputError(f"{options.format} has no place for flanks; choose fasta or tsv")


def _matrix(selected: OpenSelection, queries: tuple[str, ...], found: Alignments) -> Iterator[Rows]:
    ids, step = selected.scope.ids, max(256, CELLS_A_BATCH // max(len(queries), 1))
    found = found.take(np.argsort(found.genome))
    ranks = ids.searchsorted(found.genome)
    for first in range(0, len(ids), step):
        some, rows = ids[first : first + step], slice(*ranks.searchsorted([first, first + step]))
        copies = np.zeros((len(queries), len(some)), np.int64)
        np.add.at(copies, (found.query[rows], ranks[rows] - first), 1)
        yield Rows(
            len(some), {"genome": selected.name_column(some), **dict(zip(queries, copies, strict=True))}
        )


Names = tuple[Strings, Integers]


def _own_columns(query: Names, genome: Names, rows: AlignmentRows, flank: int) -> dict[str, Column]:
    found = rows.found
    place = genome, rows.sequence, rows.start, rows.end, (STRANDS, found.reverse)
    cigar = found.cigars, found.cigar
    details = found.query_start, found.query_end, rows.identity, rows.coverage, found.score, cigar, rows.cut
    columns: dict[str, Column] = {"query": query}
    columns.update(zip((*replies.PLACE_NAMES, *DETAIL_NAMES), (*place, *details), strict=True))
    if flank:
        low, high = rows.with_flanks(flank)
        sides = np.array([[low, rows.start], [rows.end, high]])
        ranges = (rows.start, rows.end), *np.where(found.reverse, sides[::-1], sides)
        columns.update(zip(BASE_NAMES, (rows.bases(*one) for one in ranges), strict=True))
    return columns


def _subjects(genome: Names, rows: AlignmentRows) -> Strings:
    """These formats have one name for a genome and its sequence: that of `get` for many genomes."""
    pairs = list(zip(genome[0].take(genome[1]).tolist(), rows.sequence.tolist(), strict=True))
    return Strings.of(map({pair: pansn_name(*pair) for pair in set(pairs)}.__getitem__, pairs))


def _spelt(template: str, numbers: Integers | Fractions) -> Names:
    values, which = np.unique(numbers, return_inverse=True)
    return Strings.of(map(template.format, values.tolist())), which


def _blast_columns(query: Names, genome: Names, rows: AlignmentRows, flank: int) -> dict[str, Column]:
    found = rows.found
    return {
        "qseqid": query,
        "sseqid": _subjects(genome, rows),
        "pident": _spelt("{:.3f}", rows.identity),
        "length": found.columns,
        "mismatch": found.mismatches,
        "gapopen": found.gaps,
        "qstart": found.query_start + 1,
        "qend": found.query_end,
        "sstart": np.where(found.reverse, rows.end, rows.start + 1),
        "send": np.where(found.reverse, rows.start + 1, rows.end),
        "evalue": _spelt("{:.3}", np.where(rows.expected < 1e-180, 0, rows.expected)),
        "bitscore": _spelt("{:.1f}", rows.bits),
    }


def _paf_columns(query: Names, genome: Names, rows: AlignmentRows, flank: int) -> dict[str, Column]:
    found, (cuts, cut) = rows.found, rows.cut
    return {
        "query": query,
        "query_length": rows.query_length,
        "query_start": found.query_start,
        "query_end": found.query_end,
        "strand": (STRANDS, found.reverse),
        "target": _subjects(genome, rows),
        "target_length": rows.sequence_length,
        "start": rows.start,
        "end": rows.end,
        "matches": found.matches,
        "columns": found.columns,
        "quality": np.full_like(found.score, 255),  # unknown
        "NM:i:": found.columns - found.matches,
        "AS:i:": found.score,
        "ct:Z:": (cuts, cut),
        "cg:Z:": (found.cigars, found.cigar),
    }


def _fasta_columns(query: Names, genome: Names, rows: AlignmentRows, flank: int) -> dict[str, Column]:
    low, high = rows.with_flanks(flank)
    return {
        ">": _subjects(genome, rows),
        ":": low + 1,
        "-": high,
        " strand=": (STRANDS, rows.found.reverse),
        " query=": query,
        " identity=": rows.identity,
        " coverage=": rows.coverage,
        " cut=": rows.cut,
        "\n": rows.bases(low, high),
    }


_FORMATS = {"blast6": _blast_columns, "paf": _paf_columns, "fasta": _fasta_columns}
