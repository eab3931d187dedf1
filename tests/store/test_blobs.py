"""References, loose blobs and packs give back each byte, and store what genomes share once."""

import io
from random import Random

import pytest

from genodb._app.formats.sequences.fasta import FastaReader
from genodb._app.store.loose import encode
from genodb._app.store.loose import loose_blob as loose
from genodb._app.store.loose.loose_blob import LooseBlob
from genodb._app.store.packs.pack import Pack
from genodb.errors import DamagedError
from tests.helpers import random_bases
from tests.search.engine_samples import Folder, fasta, mutate, random_cohort, random_reference
from tests.strands import reverse_complement


def untidy(random, sequences):
    """FASTA with uneven lines, mixed endings, comments and U."""
    text = random.choice(["", "\ufeff", "a title\n"])
    for number, sequence in enumerate(sequences):
        text += f">s{number} é" + random.choice(["\n", "\r\n", "\n;comment\n\n"])
        sequence = sequence.replace("T", "U", random.choice([0, 0, 40]))
        while sequence:
            width = random.choice([60] * 8 + [1, 7, 500])
            text += sequence[:width] + random.choice(["\n"] * 8 + ["\r\n", " ", "\n\n", "\t\n"])
            sequence = sequence[width:]
        text += "" if text.endswith("\n") else "\n"
    return text.encode()[: random.choice([None, -1])]


def substituted(random, text, count):
    letters = list(text)
    for position in random.sample(range(len(text)), count):
        letters[position] = random.choice("ACGT".replace(letters[position].upper(), ""))
    return "".join(letters)


@pytest.mark.parametrize("seed", range(25))
def test_files_and_regions_come_back(tmp_path, seed):
    random, folder = Random(seed), Folder(tmp_path)
    source, frame_size = random_reference(random, 2500), random.choice([50, 333, 1 << 21])
    reference = folder.reference(reference_text := untidy(random, [source[:900], source[900:]]), frame_size)
    assert b"".join(reference.text()) == reference_text
    genomes = random_cohort(random, source, 6)
    texts = [untidy(random, sequences) for sequences in genomes]
    blob = folder.loose(texts, [reference], frame_size)
    for stored in blob, (pack := folder.cut_pack(Random(seed), blob)), folder.pack(pack):
        for member, sequences in enumerate(genomes):
            genome = stored.genome(member)
            assert b"".join(genome.text()) == texts[member]
            assert genome.size == len(texts[member])
            assert genome.sequences.lengths.tolist() == [len(sequence) for sequence in sequences]
            number = random.randrange(len(sequences))
            start, end = sorted(random.choices(range(len(sequences[number]) + 1), k=2))
            forward, reverse = (b"".join(genome.letters(number, start, end, flag)) for flag in (False, True))
            assert forward.decode().replace("U", "T") == sequences[number][start:end]
            assert reverse.decode() == reverse_complement(sequences[number][start:end])


def test_a_substitution_is_one_raw_base_on_either_strand(tmp_path):
    folder, source = Folder(tmp_path), "A" + random_bases(Random(1), 999)
    genome = source[:500] + "ACGT".replace(source[500], "")[0] + source[501:]
    blob = folder.loose(
        [fasta([genome]), fasta([reverse_complement(genome)])], [folder.reference(fasta([source]))]
    )
    assert blob.track(0).blocks.table().tolist() == [[0, 0, 500, 0], [-1, 0, 1, 0], [0, 501, 499, 0]]
    assert blob.track(1).blocks.table().tolist() == [[0, 501, 499, 1], [-1, 0, 1, 0], [0, 0, 500, 1]]


def test_a_region_decodes_only_the_frames_that_it_touches(tmp_path, monkeypatch):
    folder, source = Folder(tmp_path), random_bases(Random(2), 60_000)
    blob, decoded = folder.loose([fasta([source])], [folder.reference(fasta([source]))], 1000), []
    decode = loose.decode_frame
    monkeypatch.setattr(loose, "decode_frame", lambda *arguments: decoded.append(1) or decode(*arguments))
    assert b"".join(blob.genome(0).letters(0, 30_000, 30_100)).decode() == source[30_000:30_100]
    assert len(blob.genome(0).frames) > 50
    assert len(decoded) in (1, 2)


@pytest.mark.parametrize("frame_size", [700, 1 << 21])
def test_a_region_has_its_case_though_the_blocks_after_it_are_not_decoded(tmp_path, frame_size):
    random, folder = Random(5), Folder(tmp_path)
    source = "".join(
        random.choice([str.upper, str.lower])(random_bases(random, random.randint(1, 90))) for _ in range(80)
    )
    sequences = [substituted(random, source[:2000], 30), "", substituted(random, source[2000:], 30)]
    blob = folder.loose([fasta(sequences)], [folder.reference(fasta([source]))], frame_size)
    for stored in blob, folder.pack(blob), folder.cut_pack(random, blob):
        for number in 0, 2:
            for start in range(0, len(sequences[number]) - 40, 7):
                letters = b"".join(stored.genome(0).letters(number, start, start + 40))
                assert letters.decode() == sequences[number][start : start + 40]


@pytest.mark.parametrize("turn", [str, reverse_complement])
def test_a_second_genome_with_the_same_differences_costs_almost_nothing(tmp_path, turn):
    random, folder = Random(3), Folder(tmp_path)
    source = "".join(random_bases(random, 400) + "CA" * 8 for _ in range(200))
    references = [folder.reference(fasta([source]))]
    variant = substituted(random, source, 200).replace("CA" * 8, "CA" * 7, 50).replace("CA" * 8, "CA" * 9, 50)
    plasmid = random_bases(random, 8000)
    first, second = fasta([variant, plasmid]), fasta([turn(plasmid), turn(variant)])
    one, two = (folder.pack(folder.loose(texts, references)) for texts in ([first], [first, second]))
    assert one.container.size > 2500
    assert two.container.size - one.container.size < 80
    assert len(two.pool) == len(one.pool) == 8000


def test_soft_masking_that_follows_the_reference_is_free(tmp_path):
    random, folder = Random(4), Folder(tmp_path)
    source = "".join(
        random_bases(random, random.randint(9, 99)).lower() + random_bases(random, 50) for _ in range(900)
    )
    references = [folder.reference(fasta([source]))]
    for genome in source[7:], reverse_complement(source):
        masked, plain = (folder.loose([fasta([text])], references) for text in (genome, genome.upper()))
        assert masked.container.size <= plain.container.size + 2
        assert folder.pack(masked).container.size <= folder.pack(plain).container.size + 2


def test_a_pack_is_the_same_bytes_whatever_the_threads_and_the_earlier_blobs(tmp_path, monkeypatch):
    random, folder = Random(5), Folder(tmp_path)
    source = random_reference(random, 5000)
    references = [folder.reference(fasta([source]))]
    blob = folder.loose(
        [fasta(sequences) for sequences in random_cohort(random, source, 20)], references, 2000
    )
    packs = []
    for threads in "1", "2", "5":
        monkeypatch.setenv("GENODB_THREADS", threads)
        packs.append(folder.pack(packs[-1] if packs else blob))
    assert len({pack.path.read_bytes() for pack in packs}) == 1
    assert len({pack.index_path.read_bytes() for pack in packs}) == 1


def test_a_pack_needs_only_its_blob_and_references(tmp_path):
    random, folder = Random(6), Folder(tmp_path)
    source = random_reference(random, 2000)
    references, text = [folder.reference(fasta([source]))], fasta([mutate(random, source, 30)])
    pack = folder.pack(folder.loose([text], references))
    assert b"".join(Pack(pack.path, references, tmp_path / "elsewhere").genome(0).text()) == text


def test_a_blob_refuses_other_references(tmp_path):
    folder = Folder(tmp_path)
    blob = folder.loose([b">a\nACGT\n"], [folder.reference(b">r\nACGT\n")])
    with pytest.raises(DamagedError, match="other references"):
        LooseBlob(blob.path, [folder.reference(b">r\nTTTT\n")])


def test_an_upload_that_does_not_decode_is_refused(tmp_path, monkeypatch):
    reference = Folder(tmp_path).reference(b">r\nACGT\n")
    monkeypatch.setattr(encode, "render", lambda *_: b">a\nACGA\n")
    with pytest.raises(DamagedError, match="did not decode"):
        encode.encode_genome(FastaReader(io.BytesIO(b">a\nACGT\n")), [reference])


def test_tracks_past_the_budget_are_not_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(loose, "TRACK_CACHE_BYTES", 0)
    folder = Folder(tmp_path)
    blob = folder.loose([b">a\nACGT\n"] * 5, [folder.reference(b">r\nACGT\n")])
    tracks = [blob.track(member) for member in range(5)]
    assert blob.track(4) is tracks[4]
    assert blob.track(0) is not tracks[0]
