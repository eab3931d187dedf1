"""Packs in pieces and tiles hold what the loose blob held, and prove it before they are kept."""

from random import Random

import numpy as np
import pytest

from genodb._app.runtime._bases import Bases
from genodb._app.store import contents
from genodb._app.store.packs import index, pieces, writer
from genodb._app.store.packs.pack import Pack
from genodb.errors import DamagedError
from tests.helpers import random_bases
from tests.search.engine_samples import Folder, fasta, random_cohort, random_reference
from tests.strands import reverse_complement


def cohort(folder, random, length=3000, size=8):
    source = random_reference(random, length)
    texts = [fasta(sequences) for sequences in random_cohort(random, source, size)]
    return folder.loose(texts, [folder.reference(fasta([source]))], random.choice([300, 1 << 21]))


@pytest.fixture
def many_pieces(monkeypatch):
    monkeypatch.setattr(writer, "PIECE_BLOCKS", [16])


def copied(rows):
    """Each position with the reference's base and strand that it copies."""
    return {
        (position + offset, lowest + (length - 1 - offset if reverse else offset), reverse)
        for position, lowest, length, reverse in rows
        for offset in range(length)
    }


@pytest.mark.parametrize("seed", range(20))
def test_any_range_and_any_block_is_that_of_the_loose_blob(tmp_path, seed):
    random, folder = Random(seed), Folder(tmp_path)
    loose = cohort(folder, random)
    pack, origins = folder.cut_pack(random, loose), loose.contents.member_starts.tolist()
    ranges = [
        sorted(random.choices(range(origins[member], origins[member + 1] + 1), k=2))
        for member in random.choices(range(loose.members), k=200)
    ]
    starts, ends = np.array(ranges).T
    assert pack.extract(starts, ends).tolist() == loose.extract(starts, ends).tolist()

    low, high = sorted(random.sample(range(3000), 2))
    expected = []
    for member in range(loose.members):
        position = origins[member]
        for reference, lowest, length, reverse in loose.blocks(member).table().tolist():
            expected += [(position, lowest, length, reverse)] * (reference == 0)
            position += length
    found = copied(pack.tiles.blocks_over(0, low, high).tolist())
    assert {one for one in found if low <= one[1] < high} == {
        one for one in copied(expected) if low <= one[1] < high
    }

    sequences = np.array(random.choices(range(int(loose.contents.member_sequences[-1])), k=seed % 5 + 1))
    names = [name for member in range(loose.members) for name in loose.contents.member_names(member)]
    assert pack.contents.headers.names(sequences).tolist() == [names[number] for number in sequences]


def test_names_that_need_care_are_those_of_the_genome(tmp_path):
    folder = Folder(tmp_path)
    references = [folder.reference(b">r\nACGT\n")]
    for header in b"a", b"", b" a", b"\xe9t\xe9", b"b\x01", b"a\x0bb", b"c\td":
        blob = folder.pack(folder.loose([b">a x\nAC\n>%b\nGT\n" % header, b">a\nA\n"], references))
        assert blob.contents.headers.names(np.arange(3)).tolist() == [*blob.genome(0).sequences.names, "a"]


def test_equal_stretches_are_one_haplotype_on_both_strands_and_in_any_order(tmp_path):
    random, folder = Random(1), Folder(tmp_path)
    source = random_bases(random, 60_000)
    references = [folder.reference(fasta([source]))]
    variant = "".join(source[at : at + 99] + "A" for at in range(0, len(source), 100))
    contigs = [variant[:20_000], variant[20_000:41_000] + random_bases(random, 900) + variant[41_000:]]
    texts = [fasta(contigs), fasta([reverse_complement(contig) for contig in reversed(contigs)])]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(writer, "PIECE_BLOCKS", [1024])
        patch.setattr(index, "TILE_BITS", [10])
        one, many = (folder.pack(folder.loose(some, references)) for some in (texts[:1], texts * 2))
    assert len(many.open_pieces()) > 2
    assert many.distinct_bases < 1.05 * one.distinct_bases
    assert sum(part.rows.length for _, part in many.texts) < 1.05 * sum(
        part.rows.length for _, part in one.texts
    )


def test_a_region_opens_only_its_piece_and_a_lost_piece_is_rebuilt_alone(tmp_path, many_pieces, monkeypatch):
    random, folder = Random(2), Folder(tmp_path)
    source = random_bases(random, 40_000)
    references = [folder.reference(fasta([source]))]
    variants = [source[:at] + "T" + source[at:] for at in range(100, 40_000, 1500)]
    written = folder.pack(folder.loose([fasta([one]) for one in variants], references))
    files = {container.path: container.path.read_bytes() for container in written.open_pieces()}
    assert len(files) > 2
    for path in files:
        path.unlink()
    decoded, decode = [], pieces.Pieces.decode
    monkeypatch.setattr(pieces.Pieces, "decode", lambda *arguments: decoded.append(1) or decode(*arguments))
    pack = Pack(written.path, references, tmp_path)
    assert b"".join(pack.genome(3).letters(0, 39_000, 39_100)).decode() == variants[3][39_000:39_100]
    assert len(decoded) == 1
    assert [path.read_bytes() == content for path, content in files.items() if path.exists()] == [True]


def test_a_pack_takes_genomes_while_their_pool_fits_the_memory(tmp_path):
    folder = Folder(tmp_path)
    references = [folder.reference(b">r\nACGT\n")]
    plasmids = [random_bases(number // 3, 5000) for number in range(12)]
    loose = folder.loose([fasta([plasmid]) for plasmid in plasmids], references)
    sources = [writer.Source(lambda member=member: loose.parsed(member), 5000, 1) for member in range(12)]
    summary = writer.write_pack(
        tmp_path / "pack", sources, references, tmp_path, memory=writer.weigh(7, 15_000)
    )
    pack = Pack(tmp_path / "pack", references, tmp_path)
    assert (len(summary.member_blocks), pack.members, len(pack.pool)) == (7, 7, 15_000)


def shifted_fragments(patch):
    read = writer.read_fragments

    def shift(steps, origin, places, marks, target):
        target.add_copy(0, 5, 1)
        read(steps, origin, places, np.append(1, marks[1:]), target)

    patch.setattr(writer, "read_fragments", shift)


def other_pool(patch):
    code = writer.code_pool
    patch.setattr(
        writer, "code_pool", lambda coder, pool, size: code(coder, Bases(3 - pool.codes(0, size)), size)
    )


def other_layouts(patch):
    alone = index.layout_alone
    patch.setattr(index, "layout_alone", lambda layout, relative: alone(layout, not relative))


def other_headers(patch):
    write = contents.write_headers
    patch.setattr(
        contents,
        "write_headers",
        lambda file, members, packed: write(file, [members[0].upper()], packed=packed),
    )


@pytest.mark.parametrize("fault", [shifted_fragments, other_pool, other_layouts, other_headers])
def test_a_pack_that_does_not_decode_to_its_genomes_leaves_nothing(tmp_path, monkeypatch, fault):
    folder, source = Folder(tmp_path), random_bases(1, 900)
    text = b">name\n%b\n" % (source[:400] + random_bases(2, 300) + source[400:]).encode()
    loose = folder.loose([text], [folder.reference(fasta([source]))])
    before = set(tmp_path.iterdir())
    fault(monkeypatch)
    with pytest.raises(DamagedError, match="did not decode"):
        folder.pack(loose)
    assert set(tmp_path.iterdir()) == before
