"""How genomes differ from their reference, as a table or as VCF."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from genodb._app.archive.archive import Archive
from genodb._app.archive.carriers import calls_of, numbered_members, read_variants
from genodb._app.archive.conditions import groups_of
from genodb._app.archive.names import chosen_positions, listing
from genodb._app.archive.open_files import OpenFiles
from genodb._app.archive.progress import Deadline
from genodb._app.archive.recovery import Recovery
from genodb._app.archive.selection import selected_ids
from genodb._app.archive.snapshot import Snapshot, contains
from genodb._app.formats.tables.writing import Column, Rows, write_table
from genodb._app.formats.variants.writing import Samples
from genodb._app.operations.reading.loci import find_loci, references_of
from genodb._app.operations.searching.replies import cohort_counts, object_json
from genodb._app.runtime._strings import Strings
from genodb._app.runtime.arrays import Integers, Octets
from genodb._app.runtime.parallel import ordered_map
from genodb._app.search.variants._genotypes import tally
from genodb._app.search.variants.calling import CARRIED, Calling, Variant, Window, windows_over
from genodb._app.store.catalogue.blobs import BlobRow
from genodb.errors import ConflictError, InvalidInputError
from genodb.models.base import Stream
from genodb.models.requests import CountVariant, ListVariants

NAMES = ("sequence", "start", "end", "ref", "alt", "carriers", "called", "frequency")
ROWS_TOGETHER = 1 << 16


class Plan(NamedTuple):
    """All that it takes, beside the files, to write the rows of any window."""

    reference: str  # its file
    blobs: list[tuple[BlobRow, Integers]]
    groups: Integers  # of each genome
    labels: list[str] | None  # of the groups
    layout: str
    samples: Samples | None


Writer = Callable[[Plan, Sequence[Window]], Iterator[bytes]]


def list_variants(
    archive: Archive,
    options: ListVariants,
    deadline: Deadline | None = None,
    variant_writer: Writer | None = None,
) -> Stream:
    if options.format == "vcf" and options.group_by:
        raise InvalidInputError("a VCF has genomes, not groups; leave out group_by, or choose tsv")
    write = variant_writer or partial(write_rows, archive.files, stop=deadline.check if deadline else None)
    chosen: list[Integers] = []
    recovery = Recovery(archive, options)
    warnings: list[str] = []

    def start() -> Iterator[bytes]:
        snapshot = archive.snapshot()
        if not recovery.has_given:
            chosen[:] = [selected_ids(archive, snapshot, options)]
        elif not contains(snapshot.ids, chosen[0]).all():  # After a failure, the rows so far must still hold.
            raise ConflictError("a genome was removed while variants were listed; ask again")
        ids = chosen[0]
        file, windows, warnings[:] = _windows(archive, snapshot, ids, options)
        groups = groups_of(archive, snapshot, ids, options.group_by) if options.group_by else None
        plan = Plan(
            file,
            numbered_members(snapshot, ids),
            groups.numbers if groups else np.zeros_like(ids),
            groups.labels if groups else None,
            "sheet" if groups and options.format == "tsv" else options.format,  # Labels are users' own texts.
            Samples(snapshot.names(ids).tolist()) if options.format == "vcf" else None,
        )
        if plan.samples:
            sequences = archive.files.reference(file).sequences
            header = plan.samples.header(zip(sequences.names, sequences.lengths.tolist(), strict=True))
        else:
            header = b"".join(write_table((*NAMES, "group") if groups else NAMES, (), plan.layout))
        chunks = write(plan, windows)
        return chain([header + next(chunks, b"")], chunks)

    return Stream(recovery.stream(start), warnings=warnings)


def count_variant(archive: Archive, options: CountVariant) -> bytes:
    """The JSON of a `genodb.models.VariantCounts`."""

    def reply() -> bytes:
        snapshot = archive.snapshot()
        ids = selected_ids(archive, snapshot, options)
        (named,) = read_variants(archive, snapshot, ids, [options.variant])
        calls, rows = calls_of(archive, snapshot, ids, named), []
        sequence = named.reference.sequences.names[named.sequence]
        for (start, ref, alt), own in zip(named.variants, calls.T, strict=True):
            having, known = int((own == CARRIED).sum()), int(np.count_nonzero(own))
            cells = (
                sequence,
                start,
                start + len(ref),
                ref,
                alt,
                having,
                known,
                round(having / (known or 1), 6),
            )
            rows.append(dict(zip(NAMES, cells, strict=True)))
        carries = (calls == CARRIED).all(axis=1)
        # To lack one of a name's rows is to lack the whole.
        carriers, called = ids[carries], ids[carries | ((calls > 0) & (calls != CARRIED)).any(axis=1)]
        fields = {
            "reference": named.reference_name,
            "variants": rows,
            "carriers": len(carriers),
            "called": len(called),
            "size": len(ids),
            "cohorts": cohort_counts(snapshot, options, carriers, called),
        }
        if named.warnings:
            fields["warnings"] = named.warnings
        if options.group_by:
            fields["groups"] = groups_of(archive, snapshot, called, options.group_by).tally(carriers)
        return object_json(fields)

    return Recovery(archive, options).run(reply)


def _windows(
    archive: Archive, snapshot: Snapshot, ids: Integers, options: ListVariants
) -> tuple[str, list[Window], list[str]]:
    """With the reference's file, and warnings."""
    views = snapshot.blobs_holding(ids)
    loci = find_loci(archive, views, options.regions, options.reference)
    files = {one.name: one.file for one in loci} or {
        row.name: row.file for row in references_of(archive, views, options.reference)
    }
    if len(files) > 1:
        raise InvalidInputError(f"variants are listed for one reference; name one of {listing(list(files))}")
    ((name, file),) = files.items()
    warnings = [warning for locus in loci for warning in locus.warnings]
    if any(link.chosen and link.name == name for view in views for link in view.row.references):
        warnings = list(dict.fromkeys([*warnings, chosen_positions([name])]))
    elsewhere = [view.ids[contains(ids, view.ids)] for view in views if not view.row.needs(file)]
    if elsewhere:
        names = snapshot.names(np.sort(np.concatenate(elsewhere))).tolist()
        warnings.append(f"no calls, since they are not stored against {name!r}: {listing(names)}")
    ranges = [(locus.region.sequence, locus.region.start, locus.region.end) for locus in loci]
    lengths = archive.files.reference(file).sequences.lengths.tolist()
    return file, windows_over(ranges or [(number, 0, end) for number, end in enumerate(lengths)]), warnings


def write_rows(
    files: OpenFiles, plan: Plan, windows: Sequence[Window], stop: Callable[[], None] | None
) -> Iterator[bytes]:
    """Without a header. Only a few windows are in memory at a time."""
    reference = files.reference(plan.reference)
    blobs = [(files.blob(row), numbers) for row, numbers in plan.blobs]
    calling = Calling(reference, blobs, len(plan.groups), windows)
    for window, called in zip(windows, ordered_map(calling.call, range(len(windows))), strict=True):
        if stop:
            stop()
        for variants, calls in called.batches():
            yield from _written(plan, reference.sequences.names[window.sequence], variants, calls)


def _written(plan: Plan, sequence: str, variants: list[Variant], calls: Octets) -> Iterator[bytes]:
    carriers, called = tally(calls, plan.groups, len(plan.labels or [""]))
    rows, groups = np.nonzero(((called > 0) & carriers.any(axis=0)).T)
    carriers, called = carriers[groups, rows], called[groups, rows]
    if plan.samples:
        counts = zip(rows.tolist(), carriers.tolist(), called.tolist(), strict=True)
        records = ((*variants[row], having, known) for row, having, known in counts)
        yield plan.samples.records(sequence, records, calls[:, rows])
        return
    firsts, refs, alts = zip(*variants, strict=True)
    texts = Strings.of(refs)
    starts = np.array(firsts, np.int64)
    cells: list[Column] = [sequence, starts[rows], (starts + np.diff(texts.offsets))[rows], (texts, rows)]
    cells += [(Strings.of(alts), rows), carriers, called, np.round(carriers / called, 6)]
    columns = dict(zip(NAMES, cells, strict=True))
    if plan.labels is not None:
        columns["group"] = Strings.of(plan.labels), groups
    for first in range(0, len(rows), ROWS_TOGETHER):
        yield from write_table(None, [Rows(len(rows), columns)[first : first + ROWS_TOGETHER]], plan.layout)
