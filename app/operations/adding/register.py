"""Enters a durable blob in the catalogue. Other writers may have taken its names meanwhile."""

from collections.abc import Sequence
from typing import NamedTuple

from genodb._app.store.catalogue import blobs, cohorts, counters, genomes, references
from genodb._app.store.catalogue.blobs import ReferenceLink
from genodb._app.store.catalogue.connection import Connection
from genodb._app.store.catalogue.genomes import GenomeRow, Move, is_pending
from genodb.errors import ConflictError
from genodb.models import Added, Refused

_TWICE = "comes from an earlier file of this command too, with other content; give each its own name"


class Entry(NamedTuple):
    upload: int
    row: GenomeRow  # without id or blob_id; its member is -1 if the name was taken, so it was not written
    equals: int | None  # the genome of its name that was found to have the same text
    mends: int | None  # the damaged blob that holds the same genome
    warnings: list[str]
    is_stray: bool = False
    replaces: bool = False  # It may take the place of other content under its name.
    repeats: bool = False  # It may not, since an earlier file of the same command has that name.


class Batch(NamedTuple):
    file: str | None  # None if no entry had to be written
    size: int
    members: int
    links: tuple[ReferenceLink, ...]
    entries: list[Entry]
    packed: bool = False


def register(connection: Connection, batch: Batch, cohort_names: Sequence[str]) -> list[Added | Refused]:
    """One outcome for each entry. Call it within a `change`."""
    _require_references(connection, batch.links)
    holders = genomes.by_name(connection, (entry.row.name for entry in batch.entries))
    hidden = genomes.hidden_names(connection, [entry.row.name for entry in batch.entries])
    homes = blobs.by_id(connection, (row.blob_id for row in holders.values()))
    ids = iter(counters.allocate_ids(connection, len(batch.entries)))
    new: list[GenomeRow] = []
    replaced: dict[int, GenomeRow] = {}  # by the id of its heir
    moves: list[Move] = []
    rejoining: set[int] = set()
    outcomes: list[Added | Refused] = []
    for entry in batch.entries:
        row, holder = entry.row, holders.get(entry.row.name)
        differs = holder is not None and holder.id != entry.equals and holder.checksum != row.checksum
        # A hidden genome's content is never compared, so no upload can test or claim it.
        if row.name in hidden or (differs and not (entry.replaces and row.member >= 0)):
            outcomes.append(_conflict(row.name, _TWICE if entry.repeats else _difference(row, holder)))
        elif (holder is None or differs) and row.member >= 0:
            holders[row.name] = row._replace(id=next(ids))
            new.append(holders[row.name])
            if holder:
                replaced[new[-1].id] = holder
            outcomes.append(_added(row, batch.links, entry.warnings, created=True, replaced=differs))
        elif holder is None:
            outcomes.append(_conflict(row.name, "was removed while it was being added; add it again"))
        elif holder.blob_id == entry.mends:
            moves.append(
                Move(holder.id, holder.blob_id, row.member, row.stored_bytes, row.blocks, row.method)
            )
            holders[row.name] = row._replace(id=holder.id)
            rejoining.add(holder.id)
            outcomes.append(_added(row, batch.links, entry.warnings, repaired=True))
        else:
            rejoining.add(holder.id)
            links = homes[holder.blob_id].references if holder.blob_id else batch.links
            outcomes.append(_added(holder._replace(checksum=row.checksum), links, []))
    if batch.file and (live := len(new) + len(moves)):
        reference_ids = [link.id for link in batch.links]
        blob_id = blobs.add(
            connection,
            batch.file,
            reference_ids,
            packed=batch.packed,
            size=batch.size,
            members=batch.members,
            live=live,
        )
        genomes.succeed(connection, replaced, [row._replace(blob_id=blob_id) for row in new])
        genomes.move(connection, moves, blob_id)
        far = {entry.row.name for entry in batch.entries if entry.is_stray}
        genomes.mark_strays(connection, (row.id for row in new if row.name in far))
    for name in cohort_names if new or rejoining else ():
        cohort = cohorts.find(connection, name) or cohorts.create(connection, name)
        cohorts.change(connection, cohort.id, add=rejoining | {row.id for row in new}, remove=set())
    return outcomes


def _require_references(connection: Connection, links: Sequence[ReferenceLink]) -> None:
    present = {row.id for row in references.by_name(connection, (link.name for link in links)).values()}
    for link in links:
        if link.id not in present:
            raise ConflictError(f"reference {link.name!r} was deleted during the upload; add it again first")


def _added(
    row: GenomeRow,
    links: Sequence[ReferenceLink],
    warnings: list[str],
    *,
    created: bool = False,
    repaired: bool = False,
    replaced: bool = False,
) -> Added:
    return Added(
        name=row.name,
        created=created,
        bases=row.bases,
        fasta_bytes=row.fasta_bytes,
        stored_bytes=row.stored_bytes,
        checksum="" if is_pending(row.checksum) else row.checksum.hex(),
        references=[link.name for link in links],
        repaired=repaired,
        warnings=warnings,
        replaced=replaced,
    )


def _difference(row: GenomeRow, holder: GenomeRow | None) -> str:
    if (
        holder
        and holder.fasta_bytes == row.fasta_bytes
        and any(map(is_pending, (row.checksum, holder.checksum)))
    ):
        return (
            "is damaged or has only just come, and cannot be compared with this; "
            "add again the very files that it came from, or remove it first"
        )
    if holder and not holder.blob_id:  # It came in this batch, so --replace would not help.
        return "holds other content, from an earlier file or record of this command; give each its own name"
    if row.method == "variants":
        return (
            "holds other content. For more of the same sample, such as another chromosome, add all of its "
            "files in one command with --replace; for another sample, give --name"
        )
    return "holds other content; give another genome its own name, or a newer version --replace"


def _conflict(name: str, cause: str) -> Refused:
    return Refused(name, ConflictError.status, f"genome {name!r} {cause}")
