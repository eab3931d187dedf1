"""Small archives, and the slow, obvious answers that operations are compared with."""

import io
import json
import random
from functools import partial

import pytest

from genodb._app.archive.archive import Archive
from genodb._app.archive.progress import NO_DEADLINE
from genodb._app.archive.settings import Settings
from genodb._app.operations.access.tokens import create_token
from genodb._app.operations.adding.genomes import add_genome, add_genomes, collect
from genodb._app.operations.adding.references import add_reference
from genodb._app.operations.adding.uploads import Upload
from genodb._app.operations.reading.fasta import get_fasta
from genodb._app.operations.reading.genomes import list_genomes
from genodb._app.operations.searching.search import search_page, search_table
from genodb._app.store.catalogue import tokens
from genodb.models.requests import EVERYTHING, AddOptions, FindHits, SearchMany
from tests.helpers import fasta_of, random_bases, scan_genomes


def fasta(**sequences):
    return fasta_of(sequences.items(), 60)


BASES = random_bases("reference", 3000)
OTHER_BASES = random_bases("other reference", 2000)
REFERENCE = fasta(chr1=BASES)
OTHER_REFERENCE = fasta(plasmid=OTHER_BASES)
COMMON = BASES[:24]  # `variant` leaves the start alone, so every genome has this once


def variant(seed, bases=BASES):
    """A relative of `bases`, with edits drawn from a few sites so that relatives share some."""
    chance = random.Random(seed)
    for site in sorted(chance.sample(range(100, len(bases) - 100, 150), 4), reverse=True):
        edit = chance.choice(["A", "", "NNNNN", random_bases(site, 50), random_bases(seed, 30)])
        bases = bases[:site] + edit + bases[site + chance.choice([1, 1, 7]) :]
    return bases


def genome(seed):
    return fasta(chr1=variant(seed))


def open_archive(folder, **settings):
    return Archive(Settings(data=folder, **settings))


@pytest.fixture
def archive(tmp_path):
    """With one reference, `ref`."""
    with open_archive(tmp_path / "data") as opened:
        add_reference(opened, "ref", io.BytesIO(REFERENCE))
        yield opened


def add(archive, name, text, *cohorts, references=()):
    return add_genome(
        archive, name, io.BytesIO(text), AddOptions(pack=False, references=references, cohorts=cohorts)
    )


def add_many(archive, texts, *cohorts, references=(), replace=False, **options):
    uploads = [Upload(name, name, partial(io.BytesIO, text), len(text)) for name, text in texts.items()]
    return collect(
        add_genomes(
            archive,
            uploads,
            AddOptions(pack=False, references=references, cohorts=cohorts, replace_=replace),
            **options,
        )
    )


def add_numbered(archive, numbers, *cohorts):
    """Genomes g0, g1 and so on, in one blob."""
    texts = {f"g{number}": genome(number) for number in numbers}
    assert not add_many(archive, texts, *cohorts).errors
    return texts


def get(archive, name, *regions, **options):
    return b"".join(get_fasta(archive, name, regions, **options).chunks)


def names(archive, selection=EVERYTHING):
    return [listed.name for listed in list_genomes(archive, selection, 100_000).genomes]


def page(archive, query, selection=EVERYTHING, deadline=NO_DEADLINE, **options):
    return json.loads(search_page(archive, selection.as_a(FindHits, q=query, **options), deadline))


def hits(archive, query, selection=EVERYTHING, strand="both"):
    table = search_table(archive, selection.as_a(SearchMany, queries=[("q", query)], strand=strand))
    return [as_tuple(json.loads(line)) for line in b"".join(table.chunks).splitlines()]


def as_tuple(hit):
    return hit["genome"], hit["sequence"], hit["start"], hit["end"], hit["strand"]


def sequences_in(text):
    records = (record.partition("\n") for record in text.decode().split(">")[1:])
    return {header.split()[0]: "".join(lines.split()) for header, _, lines in records}


def scan(texts, query, strand="both"):
    return scan_genomes({name: sequences_in(text) for name, text in texts.items()}, query, strand)


def indexes(archive):
    return sorted(path for path in archive.folder.index.glob("*") if not path.name.endswith("lock"))


def files(archive):
    """All but the catalogue and the lasting locks."""
    folder = archive.folder
    return {*folder.blobs.iterdir(), *indexes(archive), *folder.locks.glob("*.claim")}


def limited_to(archive, *cohorts):
    create_token(archive, scope="write", cohorts=cohorts)
    with archive.catalogue.read() as connection:
        return archive.limited_to(tokens.every(connection)[-1])


def blob_of(archive, name):
    snapshot = archive.snapshot()
    (view,) = (view for view in snapshot.blobs if name in snapshot.names(view.ids).tolist())
    return archive.folder.blobs / view.row.file


def flip_bit(path, share=0.5):
    with path.open("r+b") as file:
        file.seek(offset := int(path.stat().st_size * share))
        byte = file.read(1)[0]
        file.seek(offset)
        file.write(bytes([byte ^ 16]))
