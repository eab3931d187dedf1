"""The vector hashes against hashlib, and the digests' life in the catalogue."""

import hashlib
import io
import random
import re

import pytest

from genodb._app.operations.adding.references import add_reference
from genodb._app.operations.reading.genomes import remove_genomes
from genodb._app.operations.reading.references import delete_reference
from genodb._app.operations.reading.refget import describe_sequence, find_sequence
from genodb._app.operations.upkeep.background import BackgroundCompactor
from genodb._app.operations.upkeep.compact import compact
from genodb._app.runtime import _digests
from genodb._app.runtime.digests import digest_streams
from genodb._app.store.catalogue import digest_prefixes, digests
from genodb._app.store.digesting import digest_genomes
from genodb.errors import NotFoundError
from tests.formats.fasta_samples import naive_records, random_fasta
from tests.helpers import random_bases, wait_for
from tests.operations import archive_samples as samples
from tests.search.engine_samples import Folder


def plain_digest(letters):
    return hashlib.md5(letters).digest(), hashlib.sha512(letters).digest()[:24], len(letters)


def md5(letters):
    return hashlib.md5(letters.encode()).hexdigest()


@pytest.mark.parametrize("bits", [0, 256, 512])
def test_every_width_agrees_with_hashlib(bits):
    if bits > _digests.widest():
        pytest.skip("this processor has no such vectors")
    chance = random.Random(bits)
    sizes = [*range(300), *(chance.randrange(20_000) for _ in range(200)), 300_000]
    chance.shuffle(sizes)
    texts = [[chance.randbytes(size) for size in sizes[stream::40]] for stream in range(40)]

    def pieces(stream):
        for text in stream:
            cuts = [0, *sorted(chance.choices(range(len(text) + 1), k=chance.randrange(4)))]
            for start, end in zip(cuts, [*cuts[1:], None], strict=True):
                yield text[start:end], end is None

    done = []
    found = digest_streams(map(pieces, texts), done.append, bits)
    assert found == [list(map(plain_digest, stream)) for stream in texts]
    assert sum(done) == sum(sizes)


def test_any_layout_is_normalised_as_refget_asks(tmp_path, monkeypatch):
    monkeypatch.setattr("genodb._app.store.digesting.FRAME_SIZE", 200)
    folder, texts = Folder(tmp_path), [random_fasta(seed) for seed in range(40)]
    loose = folder.loose(texts, [folder.reference(samples.REFERENCE)], 150)
    expected = [
        [plain_digest(re.sub(rb"[^A-Z]", b"", letters.upper())) for _, letters in naive_records(text)]
        for text in texts
    ]
    for blob in loose, folder.pack(loose):
        assert digest_genomes([blob.genome(member) for member in range(40)], lambda size: None) == expected


def test_compact_finishes_digests_and_removal_erases_them(archive):
    text = samples.fasta(example="acGT", chr1=samples.BASES, empty="", gapped="AC--GTN.N*a")
    samples.add_many(archive, {"one": text, "twin": text})
    with pytest.raises(NotFoundError, match="genodb compact"):
        find_sequence(archive, md5("ACGT"))
    compact(archive)
    found = describe_sequence(archive, md5("ACGT")).metadata
    assert found.ga4gh == "SQ.aKF498dAxcJAqme6QYQ7EZ07-fiw8Kw2"  # the specification's own example
    assert [alias.alias for alias in found.aliases] == ["one:example", "twin:example"]
    assert len(describe_sequence(archive, md5(samples.BASES)).metadata.aliases) == 3
    assert b"".join(find_sequence(archive, md5("ACGTNNA")).read(1, 7)) == b"CGTNNA"
    assert b"".join(find_sequence(archive, md5("")).read(0, 0)) == b""

    remove_genomes(archive, ["one"])
    assert find_sequence(archive, found.ga4gh).source.name == "twin"
    remove_genomes(archive, ["twin"])
    with pytest.raises(NotFoundError):
        find_sequence(archive, found.ga4gh)
    compact(archive)
    if archive.catalogue.is_sqlite:
        assert bytes.fromhex(found.md5)[4:] not in archive.folder.catalogue.read_bytes()
    delete_reference(archive, "ref")
    with archive.catalogue.read() as connection:
        for table in "genome_digests", "digest_prefixes", "pending_digests", "reference_digests":
            assert connection.value(f"SELECT count(*) FROM {table}") == 0


@pytest.mark.parametrize("dropped_bits", [4, 29])
def test_prefixes_find_what_whole_digests_would(archive, monkeypatch, dropped_bits):
    """With 3 bits left, nearly every candidate is a false one."""
    for name, value in {"DROPPED_BITS": dropped_bits, "RUN_ENTRIES": 8, "SHORT": 40}.items():
        monkeypatch.setattr(digest_prefixes, name, value)
    chance = random.Random(dropped_bits)
    pool = [random_bases(chance, size) for size in range(25, 50)]
    held = {}
    for turn in range(3):
        new = {f"g{turn}{n}": {f"s{i}": chance.choice(pool[3:]) for i in range(5)} for n in range(4)}
        samples.add_many(archive, {name: samples.fasta(**sequences) for name, sequences in new.items()})
        held |= new
        compact(archive)
        remove_genomes(archive, [gone := chance.choice(sorted(held))])
        del held[gone]
        for letters in pool:
            aliases = [f"{name}:{one}" for name in held for one in held[name] if held[name][one] == letters]
            md5, sha, length = plain_digest(letters.encode())
            for identifier in md5.hex(), sha.hex():
                if aliases:
                    found = describe_sequence(archive, identifier).metadata
                    assert (found.md5, found.trunc512, found.length) == (md5.hex(), sha.hex(), length)
                    assert [alias.alias for alias in found.aliases] == aliases
                else:
                    with pytest.raises(NotFoundError):
                        find_sequence(archive, identifier)
    with archive.catalogue.read() as connection:
        assert connection.value("SELECT min(length) FROM genome_digests") >= 40
        assert connection.value("SELECT count(*) FROM digest_prefixes") > 3


def test_a_limited_token_finds_only_its_own_sequences(archive):
    samples.add(archive, "theirs", samples.fasta(both="ACGTT", secret="GGGTC"), "other")
    samples.add(archive, "ours", samples.fasta(both="ACGTT"), "own")
    compact(archive)
    limited = samples.limited_to(archive, "own")
    assert [alias.alias for alias in describe_sequence(limited, md5("ACGTT")).metadata.aliases] == [
        "ours:both"
    ]
    with pytest.raises(NotFoundError):
        find_sequence(limited, md5("GGGTC"))


def test_damage_costs_only_its_own_digests(archive):
    for number in range(2):
        samples.add(archive, f"g{number}", samples.genome(number))
    samples.flip_bit(samples.blob_of(archive, "g0"))
    assert len(compact(archive).skipped) == 1
    assert find_sequence(archive, md5(samples.variant(1))).source.name == "g1"


def test_a_server_digests_in_the_background(tmp_path):
    with samples.open_archive(tmp_path, quiet_seconds=0.01) as archive:
        add_reference(archive, "ref", io.BytesIO(samples.REFERENCE))
        samples.add(archive, "g", samples.genome(1))

        def digested():
            with archive.catalogue.read() as connection:
                return not digests.pending(connection, digests.GENOMES)

        compactor = BackgroundCompactor(archive)
        compactor.start()
        try:
            wait_for(digested)
        finally:
            compactor.stop()
        assert find_sequence(archive, md5(samples.variant(1))).source.name == "g"
