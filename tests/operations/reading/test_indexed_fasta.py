"""Files and their indexes against samtools, for any layout and any cut into frames."""

import random

import pysam
import pytest

from genodb._app.formats.sequences.faidx import fai_text
from genodb._app.store.genome import StoredGenome
from genodb._app.store.indexed_fasta import read_bytes, shape_of
from tests.formats.fasta_samples import naive_records, random_fasta, random_letters
from tests.operations.archive_samples import BASES, REFERENCE
from tests.search.engine_samples import Folder


def even_fasta(seed):
    chance, text = random.Random(seed), b""
    for number in range(chance.randint(1, 4)):
        ending, width = chance.choice([b"\n", b"\r\n", b" \n"]), chance.choice([1, 7, 60, 1000])
        letters = random_letters(chance, chance.choice([1, 60, 120, chance.randint(1, 500)]))
        lines = [b">s%d note" % number, *(letters[at : at + width] for at in range(0, len(letters), width))]
        text += chance.choice([b"", b"\n"]) + ending.join(lines) + ending + chance.choice([b"", b"\n\n"])
    return text.rstrip() if seed % 3 == 0 else text


def served(genome):
    shape = shape_of(genome)
    text = b"".join(read_bytes(genome, shape, 0, shape.size))
    assert len(text) == shape.size
    return shape, text, fai_text(genome.sequences.names, genome.sequences.lengths, shape.lines)


@pytest.mark.parametrize("frame_size", [23, 150, 1 << 21])
def test_any_upload_is_served_with_the_index_that_samtools_makes(tmp_path, frame_size):
    folder, chance, compared = Folder(tmp_path), random.Random(frame_size), 0
    even = [even_fasta(frame_size + seed) for seed in range(25)]
    uneven = [b">a\nAC\nACG\n", b">a\nACG\nA\nA\n", b">a\nAC\n\nAC\n", b">a\n\nAC\n", b">e\n>a\nA C\n"]
    uploads = even + uneven + [random_fasta(frame_size + seed, 300) for seed in range(40)]
    loose = folder.loose(uploads, [folder.reference(REFERENCE)], frame_size)
    pack = folder.pack(loose)
    for member, upload in enumerate(uploads):
        genome = (loose, pack)[member % 2].genome(member)
        shape, text, index = served(genome)
        assert (text != upload) == shape.rewrapped
        if upload in even + uneven:
            assert shape.rewrapped == (upload in uneven)
        records = naive_records(text)
        assert records == naive_records(upload)
        for _ in range(4):
            start, end = sorted(chance.choices(range(len(text) + 1), k=2))
            assert b"".join(read_bytes(genome, shape, start, end)) == text[start:end]

        path = tmp_path / f"{member}.fa"
        path.write_bytes(text)
        (ours := tmp_path / "ours.fai").write_bytes(index)
        named = zip(genome.sequences.names, records, strict=True)
        if expected := {name: letters.decode() for name, (_, letters) in named if letters}:
            with pysam.FastaFile(str(path), filepath_index=str(ours)) as file:
                assert {name: file.fetch(name) for name in file.references} == expected
        # samtools drops repeated names, gives none to a bare `>`, and fails on an empty last record.
        if records[-1][1] and not any(word in "".join(genome.sequences.names) for word in ["~", "unn", "ô"]):
            pysam.faidx(str(path))
            assert path.with_suffix(".fa.fai").read_bytes() == index
            compared += 1
    assert compared > 30


@pytest.mark.parametrize("first_line", [60, 59])
def test_a_range_decodes_only_its_frames(tmp_path, monkeypatch, first_line):
    folder, decoded = Folder(tmp_path), []
    upload = REFERENCE.replace(BASES[:60].encode(), BASES[:first_line].encode())
    genome = folder.loose([upload], [folder.reference(REFERENCE)], 200).genome(0)
    decode = StoredGenome.frame
    monkeypatch.setattr(StoredGenome, "frame", lambda *both: decoded.append(1) or decode(*both))
    shape = shape_of(genome)
    assert (shape.rewrapped, decoded) == (first_line == 59, [])
    assert len(b"".join(read_bytes(genome, shape, 1500, 1510))) == 10
    assert len(decoded) <= 2 < 10 < len(genome.frames)
