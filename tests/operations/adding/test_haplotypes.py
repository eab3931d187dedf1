import io
import os
import random

import pytest
import xxhash

from genodb._app.compress._blocks import Blocks
from genodb._app.compress._consensus import Consensus
from genodb._app.formats.sequences._layout import Layout
from genodb._app.formats.sequences.fasta import FastaReader
from genodb._app.formats.streams import Input
from genodb._app.formats.variants.vcf import VcfReader
from genodb._app.operations.adding.calls import Calls
from genodb._app.operations.adding.haplotypes import Haplotype, template_of
from genodb._app.runtime._bases import Bases
from genodb._app.runtime._buffers import Longs
from genodb._app.store.loose import encode
from genodb._app.store.loose.loose_blob import LooseBlob, LooseWriter
from genodb._app.store.references.reference import Reference, write_reference
from genodb.errors import DamagedError
from tests.operations.adding.vcf_samples import (
    SAMPLES,
    awkward_records,
    awkward_reference,
    bcf_bytes,
    bcftools,
    consensus,
    needs_bcftools,
    vcf_text,
)


@needs_bcftools
@pytest.mark.parametrize("seed", range(12))
def test_haplotypes_are_what_bcftools_prints(tmp_path, seed):
    rng = random.Random(seed)
    sequences, text = awkward_reference(seed)
    variants = vcf_text(awkward_records(seed, sequences), contigs=sequences)
    wanted = [(sample, number) for sample in SAMPLES for number in (1, 2)]
    expected = consensus(tmp_path, text, variants, wanted)

    write_reference(tmp_path / "reference", FastaReader(io.BytesIO(text), rng.choice([200, 1 << 20])))
    reference = Reference(tmp_path / "reference", tmp_path)
    template = template_of(reference)
    if form := ["", "-Ob", "-Oz", "-Ou"][seed % 4]:
        variants = bcftools("view", form, stdin=variants)
    reader = VcfReader(Input(io.BytesIO(variants)), batch_bytes=rng.choice([900, 1 << 20]))
    calls, checksums = Calls(reader, reference, template, None), []
    with LooseWriter(tmp_path / "loose", [reference]) as writer:
        for sample, number in wanted:
            columns, frame_size = [(calls, SAMPLES.index(sample))], rng.choice([1, 300, 1 << 20])
            haplotype = Haplotype(reference, template, columns, number - 1, frame_size)
            writer.add(haplotype.encode())
            checksums.append(haplotype.checksum())
        writer.finish()
    blob = LooseBlob(tmp_path / "loose", [reference])
    for member, text in enumerate(expected):
        assert b"".join(blob.genome(member).text()).decode() == text.decode()
        assert checksums[member] == xxhash.xxh3_128_hexdigest(text)
        assert blob.genome(member).size == len(text)


@pytest.mark.parametrize("seed", range(6))
def test_masking_hides_missing_calls_and_changes_nothing_else(tmp_path, seed):
    sequences, text = awkward_reference(seed)
    records = awkward_records(seed, sequences)
    write_reference(tmp_path / "reference", FastaReader(io.BytesIO(text)))
    reference = Reference(tmp_path / "reference", tmp_path)
    template = template_of(reference)

    def spelled(content, slot, masks):
        calls = Calls(VcfReader(Input(io.BytesIO(content)), 900, masks=masks), reference, template, None)
        with LooseWriter(path := tmp_path / os.urandom(4).hex(), [reference]) as writer:
            writer.add(Haplotype(reference, template, [(calls, 0)], slot, 300).encode())
            writer.finish()
        return b"".join(LooseBlob(path, [reference]).genome(0).text()).decode()

    for slot in 0, 1:
        plain, masked = (spelled(vcf_text(records), slot, masks) for masks in (False, True))
        assert masked == spelled(bcf_bytes(records, list(sequences)), slot, True) != plain
        assert all(
            new in (old, "n" if old.islower() else "N") for old, new in zip(plain, masked, strict=True)
        )


@pytest.mark.parametrize("fault", ["case", "base", "literal", "position"])
def test_a_haplotype_that_decodes_wrongly_is_not_stored(tmp_path, monkeypatch, fault):
    write_reference(tmp_path / "reference", FastaReader(io.BytesIO(b">c\nACGTACGT\n")))
    reference, decode = Reference(tmp_path / "reference", tmp_path), encode.decode_frame
    template = template_of(reference)
    others = {"literal": ("c", 2, "C", "G", "1 0"), "position": ("c", 6, "C", "T", "1 0")}

    bare = Layout()
    bare.length = 8

    def decode_wrongly(coded, layout, bases, cases):
        blocks = decode(coded, layout, [Bases(bytes(8))] if fault == "base" else bases, cases)
        layout.lower = Longs([3] if fault == "case" else [])
        if fault in others:
            calls = Calls(VcfReader(Input(io.BytesIO(vcf_text([others[fault]])))), reference, template, None)
            files = [(calls.alleles, calls.briefs, calls.letters, calls.carried(0, 0))]
            Consensus(template, files).fill(bare, 0, blocks := Blocks(bases))
        return blocks

    monkeypatch.setattr(encode, "decode_frame", decode_wrongly)
    reader = VcfReader(Input(io.BytesIO(vcf_text([("c", 2, "C", "T", "1 0")]))))
    calls = Calls(reader, reference, template, None)
    with pytest.raises(DamagedError):
        Haplotype(reference, template, [(calls, 0)], 0).encode()
