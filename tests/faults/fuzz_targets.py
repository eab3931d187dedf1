"""One case of each fuzzer: a valid input, changed at random, and then read in every way."""

import bz2
import gzip
import io
import lzma
import random
import re
import shutil
from contextlib import suppress

import numpy as np

from genodb._app.formats.sequences.conversion import GenomeInput
from genodb._app.formats.sequences.fasta import FastaReader
from genodb._app.formats.sequences.records import split_records
from genodb._app.formats.sequences.regions import SequenceLengths, parse_region, read_bed
from genodb._app.formats.streams import Input
from genodb._app.formats.variants.vcf import VcfReader
from genodb._app.operations.adding.calls import Calls
from genodb._app.operations.adding.gathering import gather
from genodb._app.operations.adding.haplotypes import Haplotype, template_of
from genodb._app.operations.adding.uploads import Upload
from genodb._app.runtime import zstd
from genodb._app.search.exact.search import Search
from genodb._app.search.query import Query
from genodb._app.search.scope import Scope
from genodb._app.store.loose.encode import encode_genome
from genodb._app.store.loose.loose_blob import LooseBlob
from genodb._app.store.packs.pack import Pack
from genodb._app.store.references.reference import Reference
from genodb.errors import DamagedError, InvalidInputError, NotFoundError, TooLargeError
from genodb.models.files import Part
from tests.faults import fuzz_tables
from tests.faults.mutations import mutate_bytes, mutate_container
from tests.formats.download_samples import embl, genbank, gff, tarred, two_bit, zipped
from tests.formats.fasta_samples import Trickle, random_fasta, read_frames, text_of
from tests.operations.adding.vcf_samples import awkward_records, awkward_reference, bcf_bytes, vcf_text
from tests.search import engine_samples

FASTA_WORDS = [b">", b"\n", b"\r", b";", b" ", b"\n>", b"N", b"u", b"\0", b"\xef\xbb\xbf", b"\xc2", b"\xa0"]
FLAT_WORDS = [*FASTA_WORDS, b"\n//", b"\nORIGIN\n", b"\nLOCUS ", b"\nID   ", b"\nSQ ", b"9", b" bp", b"\xff"]
VCF_WORDS = [*(bytes([byte]) for byte in b"\t\n\r:|/.,;<*019\0\xff"), b"END=", b"GT", b"\t0|1"]
BCF_WORDS = [bytes([byte]) for byte in b"\0\x02\x04\x11\x12\x13\x17\x21\x7f\x80\x81\xf1\xf7\xff"]
REGION_WORDS = [*(bytes([byte]) for byte in b":-,{}.+ek90 \t\n#"), b"e99", b"chr1", "\u0663\u00b2".encode()]
REGIONS = [b"chr1", b"chr1:100", b"chr1:1,000-2,000", b"{a:b}:1-5", b"a:b", b"chr1:1.5k-2e3", b"a:-4"]
SEQUENCES = SequenceLengths(["chr1", "a:b", "a", "empty"], [5000, 10, 20, 0])
ENCODINGS = [gzip.compress, bz2.compress, zstd.compress, lambda text: lzma.compress(text, preset=0)]
ENCODINGS += [lambda text: text.decode("latin-1").encode("utf-16")]


class Targets:
    """Each method of NAMES runs a case, and says whether the input was read without complaint."""

    FROM_USERS = ("fasta", "converted", "bundle", "vcf", "bcf", "region", "table", "oligos")
    NAMES = (*FROM_USERS, "reference", "loose", "pack", "pack_index", "tiles")

    def __init__(self, folder):
        chance, store = random.Random(7), engine_samples.Folder(folder)
        bases = [engine_samples.random_reference(chance, length) for length in (3000, 600)]
        self._references = [store.reference(engine_samples.fasta([one, "ACGu"]), 1500) for one in bases]
        genomes = engine_samples.random_cohort(chance, "".join(bases), 6)
        self._queries = [Query("AC"), Query(bases[0][:12]), Query(bases[0][5:25], mismatches=1)]
        self._queries += [Query(engine_samples.random_query(chance, genomes, size)) for size in (30, 90)]
        texts = [*map(engine_samples.fasta, genomes), random_fasta(3), random_fasta(4)]
        self.loose_blob = store.loose([texts[0], *texts[-3:]], self._references, 1500)
        self.pack_blob = store.cut_pack(
            random.Random(0), store.loose(texts, self._references, 1500), piece_blocks=150
        )
        assert 1 < len(self.pack_blob.open_pieces()) < 9
        self._case = folder / "case"
        sequences, text = awkward_reference(0)
        self._called, self._records = store.reference(text, 1500), awkward_records(0, sequences)

    def run(self, name, seed):
        from_users = name in self.FROM_USERS
        refusals = (InvalidInputError, NotFoundError, TooLargeError) if from_users else DamagedError
        try:
            getattr(self, name)(random.Random(f"{name} {seed}"))
        except refusals:
            return False
        return True

    def fasta(self, chance):
        """What is accepted must come back, also through the codec."""
        text = random_fasta(chance.random())
        if chance.random() < 0.2:
            source = Input(io.BytesIO(mutate_bytes(chance, chance.choice(ENCODINGS)(text))), 1 << 24)
            text = b"".join(iter(lambda: source.read(1 << 16), b""))
        else:
            text = mutate_bytes(chance, text, FASTA_WORDS)
        with suppress(InvalidInputError):
            for record in split_records(Trickle(text, 300), chance.randint(8, 500), 600):
                read_frames(record)
        frame_size = chance.choice([5, 64, 500, 1 << 21])
        assert text_of(read_frames(Trickle(text, 300), frame_size)) == text
        encode_genome(FastaReader(io.BytesIO(text), frame_size), self._references, threads=1).frames.close()

    def converted(self, chance):
        """GenBank, EMBL, GFF3 and 2bit, with or without their gaps."""
        sequences = {
            f"AB0000{n}": "".join(chance.choices("ACGTNacgt", k=chance.randint(1, 150))) for n in (1, 2)
        }
        text = chance.choice([genbank, embl, two_bit, lambda _: gff(random_fasta(chance.random()))])(
            sequences
        )
        source = Trickle(mutate_bytes(chance, text, FLAT_WORDS), 300)
        read_frames(GenomeInput(source, 1 << 24, ungap=chance.random() < 0.3))

    def bundle(self, chance):
        """A zip has checksums, so whatever it gives is what was put in."""
        files = {
            "S1/contigs.fa": b">a\nACGT\n" * 40,
            "S1/a.ffn": b">g\nA\n",
            "S2/" * 40 + "b.fa": b">b\nAC\n",
        }
        if is_zip := chance.random() < 0.6:
            content = zipped(files, chance.choice([0, 8, 12, 14]))
        else:
            content = tarred(files | {"c.fa": "S1/contigs.fa", "in.zip": zipped(files)})
        content = chance.choice([bytes, bytes, gzip.compress])(mutate_bytes(chance, content))
        for upload in gather([Upload.of_part(Part("x", content))], None, 1 << 24, lambda _: None):
            with upload.open() as source:
                text = text_of(read_frames(upload.text(source, 1 << 24)))
            assert not is_zip or upload.label == "x" or text in files.values()

    def vcf(self, chance):
        text = vcf_text(chance.sample(self._records, 12))
        if (kind := chance.random()) < 0.2:
            text = re.sub(rb"\t(FORMAT|GT)\t.*", b"", text)
        elif kind < 0.6:
            text = re.sub(rb"\tGT\t(.*)\t(.*)", rb"\tGT:DP:FT\t\1:0\t\2:7:low", text)
        self.read_variants(chance, mutate_bytes(chance, text, VCF_WORDS))

    def bcf(self, chance):
        content = bcf_bytes(chance.sample(self._records, 12), ["chr1", "chr2", "tiny"])
        self.read_variants(chance, mutate_bytes(chance, content, BCF_WORDS))

    def read_variants(self, chance, content):
        """What is accepted must give haplotypes that pass their proof and can be spelled."""
        template = template_of(self._called)
        options = {name: chance.random() < 0.5 for name in ("pass_only", "masks")}
        reader = VcfReader(Input(io.BytesIO(content)), chance.choice([1, 100, 1 << 20]), **options)
        calls = Calls(reader, self._called, template, None)
        list(calls.remarks())
        for slot in range(2):
            haplotype = Haplotype(self._called, template, [(calls, 0)], slot)
            haplotype.encode(1).frames.close()
            haplotype.checksum()

    def region(self, chance):
        if chance.random() < 0.5:
            texts = [mutate_bytes(chance, chance.choice(REGIONS), REGION_WORDS).decode(errors="replace")]
        else:
            bed = b"chrom\tstart\tend\n#note\nchr1\t0\t100\tx\na:b\t2\t4\n"
            texts = [row.region for row in read_bed(io.BytesIO(mutate_bytes(chance, bed, REGION_WORDS)))]
        for text in texts:
            region = parse_region(text, SEQUENCES)
            assert 0 <= region.start <= region.end <= SEQUENCES.lengths[region.sequence]

    def table(self, chance):
        fuzz_tables.table(chance)

    def oligos(self, chance):
        fuzz_tables.oligos(chance)

    def reference(self, chance):
        self.read_reference(mutate_container(chance, self._references[0].path.read_bytes()))

    def loose(self, chance):
        self.read_loose(mutate_container(chance, self.loose_blob.path.read_bytes()))

    def pack(self, chance):
        self.read_pack(mutate_container(chance, self.pack_blob.path.read_bytes()))

    def pack_index(self, chance):
        self.read_pack_index(mutate_container(chance, self.pack_blob.index_path.read_bytes()))

    def tiles(self, chance):
        path = chance.choice(self.pack_blob.open_pieces()).path
        self.read_pack_index(mutate_container(chance, path.read_bytes()), path.name)

    def read_reference(self, content):
        reference = Reference(self._write(content), self._case)
        references = [reference, *self._references[1:]]
        _try_all(
            lambda: _read_genome(reference),
            lambda: self._read_blob(LooseBlob(self.loose_blob.path, references)),
            lambda: self._read_blob(Pack(self.pack_blob.path, references, self._case)),
        )

    def read_loose(self, content):
        self._read_blob(LooseBlob(self._write(content), self._references))

    def read_pack(self, content):
        self._read_blob(Pack(self._write(content), self._references, self._case))

    def read_pack_index(self, content, name=None):
        changed = self._write(content, name or self.pack_blob.index_path.name)
        for container in self.pack_blob.index, *self.pack_blob.open_pieces():
            if container.path.name != changed.name:
                shutil.copy(container.path, self._case)
        self._read_blob(Pack(self.pack_blob.path, self._references, self._case))

    def _write(self, content, name="blob"):
        shutil.rmtree(self._case, ignore_errors=True)
        self._case.mkdir()
        (self._case / name).write_bytes(content)
        return self._case / name

    def _read_blob(self, blob):
        scope = Scope([(blob, np.arange(blob.members))])

        def search(query):
            found = Search(scope, query)
            found.counts()
            engine_samples.rows(found.hits(limit=3000))

        _try_all(
            *(lambda member=member: _read_genome(blob.genome(member)) for member in range(blob.members)),
            *(lambda query=query: search(query) for query in self._queries),
            lambda: scope.extract(scope.starts[:-1], np.minimum(scope.starts[1:], scope.starts[:-1] + 500)),
        )


def _read_genome(genome):
    genome.checksum(1)
    for sequence, length in enumerate(genome.sequences.lengths[:3].tolist()):
        list(genome.letters(sequence, length // 3, min(length, length // 3 + 500), reverse=True))


def _try_all(*reads):
    """A reader that refuses must not keep the damage from the others."""
    refusal = None
    for read in reads:
        try:
            read()
        except DamagedError as error:
            refusal = error
    if refusal:
        raise refusal
