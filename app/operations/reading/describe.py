"""Catalogue rows as the fields of wire models."""

from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any

from genodb._app.store.catalogue.genomes import GenomeRow, is_pending
from genodb._app.store.catalogue.references import ReferenceRow
from genodb.models import Sequence

if TYPE_CHECKING:
    from genodb._app.store.genome import StoredGenome


def stored_fields(row: GenomeRow | ReferenceRow) -> dict[str, Any]:
    return {
        "name": row.name,
        "sequence_count": row.sequence_count,
        "bases": row.bases,
        "fasta_bytes": row.fasta_bytes,
        "stored_bytes": row.stored_bytes,
        "ratio": ratio(row.fasta_bytes, row.stored_bytes),
        "checksum": "" if is_pending(row.checksum) else row.checksum.hex(),
        "added": datetime.fromtimestamp(row.added, UTC),
    }


def ratio(fasta_bytes: int, stored_bytes: int) -> float:
    return round(fasta_bytes / stored_bytes, 2) if stored_bytes else 0.0


def sequences_of(genome: "StoredGenome") -> list[Sequence]:
    pairs = zip(genome.sequences.names, genome.sequences.lengths.tolist(), strict=True)
    return [Sequence(name=name, length=length) for name, length in pairs]
