"""Adding with no reference: what is chosen, what is not, and that every genome comes back."""

import gzip
import io
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from hashlib import md5
from random import Random

import pytest

import genodb
from genodb._app.compress.methods import allowance
from genodb._app.operations.adding import choosing, encoding
from genodb.errors import DamagedError, ForbiddenError, InvalidInputError, NotFoundError
from tests.api.serving import genodb as command
from tests.api.serving import serving
from tests.helpers import fasta_of, random_bases
from tests.operations.archive_samples import flip_bit
from tests.strands import reverse_complement


def substitute(random, text, count):
    letters = list(text)
    for at in random.sample(range(len(text)), count):
        letters[at] = random.choice("ACGT".replace(letters[at], ""))
    return "".join(letters)


def fasta(name, text, pieces=1):
    size = -(-len(text) // pieces)
    records = (f">{name}{f'.{at}' * (at > 0)}\n{text[at : at + size]}\n" for at in range(0, len(text), size))
    return "".join(records).encode()


def species(name, count, length=6000):
    random = Random(name)
    root = random_bases(random, length)
    return {f"{name}{at}": fasta(f"{name}{at}", substitute(random, root, 20)) for at in range(count)}


def loners(count):
    return {name: text for at in range(count) for name, text in species(f"lone{at}-", 1).items()}


@pytest.fixture
def db(tmp_path):
    with genodb.open(tmp_path / "data", create=True) as opened:
        yield opened


def add(db, texts, **options):
    report = db.add_many([(f"{name}.fa", text) for name, text in texts.items()], **options)
    assert not report.errors
    return report


def homes(db):
    return {genome.name: genome.references[0] for genome in db.genomes()}


def reference_names(db):
    return [reference.name for reference in db.references()]


def check(db, texts):
    """Every genome comes back, and a search finds each."""
    assert {name: db.fasta(name).read() for name in homes(db)} == texts
    for name, text in texts.items():
        assert name in {hit.genome for hit in db.search(text.split(b"\n")[1][100:140].decode())}
    assert db.verify().ok


def test_mixed_species_sort_themselves_and_loners_get_no_reference(db):
    texts = dict(
        sorted((species("a", 4) | species("b", 3, 9000) | loners(5)).items(), key=lambda one: one[0][::-1])
    )
    report = add(db, texts)
    chosen, found = sorted(reference_names(db)), homes(db)
    assert [name[0] for name in chosen] == ["a", "b"]
    assert all(home[0] == name[0] for name, home in found.items() if not name.startswith("lone"))
    assert [
        f"chose {name!r}" in line for name, line in zip(chosen, sorted(report.warnings), strict=True)
    ] == [True] * 2
    assert {one.name for one in report.genomes if one.warnings} == set(loners(5))
    check(db, texts)


def test_the_reference_is_central_whole_and_clean(db):
    random = Random(1)
    root = random_bases(random, 20_000)
    texts = {f"leaf{at}": fasta("s", substitute(random, root, 150)) for at in range(5)}
    texts = {"outlier": fasta("s", substitute(random, root, 800)), "draft": fasta("s", root, 12)} | texts
    texts["contaminated"] = fasta("s", root + random_bases(random, 15_000))
    texts["half"] = fasta("s", root[:10_000])
    texts["gappy"] = fasta("s", "N".join(root[at : at + 999] for at in range(0, 20_000, 1000)))
    texts["best"] = fasta("s", reverse_complement(substitute(random, root, 10)))
    add(db, texts)
    assert reference_names(db) == ["best"]
    assert list(homes(db)) == list(texts)
    assert db.reference("best").checksum == db.genome("best").checksum


def test_genomes_related_to_nothing_share_one_reference_also_when_added_again(db):
    for _ in range(2):
        add(db, loners(12))
        assert len(reference_names(db)) == 1
    check(db, loners(12))


def test_many_small_families_do_not_get_a_reference_each(db, monkeypatch):
    monkeypatch.setattr(choosing, "FEW_REFERENCES", 2)
    monkeypatch.setattr(choosing, "WORTHWHILE_BASES", 15_000)
    add(
        db,
        species("a", 2) | species("b", 4) | species("c", 4) | species("d", 3) | species("e", 4),
        pack=False,
    )
    assert sorted(name[0] for name in reference_names(db)) == ["b", "c", "e"]


@pytest.mark.parametrize("pack", [False, True])
def test_genomes_that_come_singly_find_their_kin(db, pack):
    texts = dict(sorted((species("a", 3) | species("b", 3)).items(), key=lambda one: one[0][::-1]))
    said = [db.add(name, text, cohorts=name[0], pack=pack).warnings for name, text in texts.items()]
    assert [any("chose" in line for line in lines) for lines in said] == [
        True,
        False,
        False,
        True,
        False,
        False,
    ]
    assert [(name, home[0]) for name, home in homes(db).items()] == [(name, name[0]) for name in texts]
    assert db.genome("b0").matched > 0.95
    assert db.cohort("b").genomes == ["b0", "b1", "b2"]
    db.compact()
    check(db, texts)


def test_adds_side_by_side_choose_one_reference(db):
    texts = species("a", 6)
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda name: db.add(name, texts[name], pack=False), texts))
    assert len(reference_names(db)) == 1
    check(db, texts)


@pytest.mark.parametrize("method", ["default", "hirgc"])
def test_records_of_a_stream_are_sorted_a_few_at_a_time(db, monkeypatch, method):
    monkeypatch.setattr(choosing, "HELD_GENOMES", 4)
    texts = species("a", 9) | species("b", 7)
    report = db.add_many(
        [("all.fa.gz", io.BytesIO(gzip.compress(b"".join(texts.values()))))], split=True, method=method
    )
    assert len(report.warnings) == 2
    assert {name: home[0] for name, home in homes(db).items()} == {name: name[0] for name in texts}
    assert {genome.method.lower() for genome in db.genomes()} == {method}
    check(db, texts)


def test_a_file_that_proves_corrupt_leaves_no_reference(db, monkeypatch):
    monkeypatch.setattr(choosing, "HELD_GENOMES", 3)
    monkeypatch.setattr(encoding, "TASK_RECORDS", 2)
    monkeypatch.setattr(allowance, "READ_SIZE", 1000)
    report = db.add_many(
        [("cut.fa.gz", gzip.compress(b"".join(species("a", 30).values()))[:-20])], split=True
    )
    assert (len(report.errors), homes(db), reference_names(db)) == (1, {}, [])


def test_a_users_reference_is_joined_only_by_another_species(db):
    random = Random(2)
    root = random_bases(random, 8000)
    db.add_reference("new0", fasta("chr", root))
    divergent, host = substitute(random, root, 700), random_bases(random, 30_000) + root
    texts = {f"far{at}": fasta("s", substitute(random, divergent, 5)) for at in range(3)}
    texts |= {f"host{at}": fasta("s", substitute(random, host, 5)) for at in range(3)}
    add(db, texts | species("gene", 5, 1500) | loners(2), pack=False)
    add(db, species("named", 3), reference="new0", pack=False)
    db.add("named3", species("named", 4)["named3"], pack=False)
    assert reference_names(db) == ["new0"]
    new = species("new", 1)["new0"]
    add(db, {"new0": new, "new1": new}, pack=False)
    assert reference_names(db) == ["new0", "new0-2"]
    assert [name for name, home in homes(db).items() if home == "new0-2"] == ["new0", "new1"]
    (sample,) = db.add_many([("calls.vcf", vcf(root[9]))], pack=False).genomes
    assert sample.references == ["new0"]


def vcf(letter):
    columns = "#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT S"
    lines = f"##fileformat=VCFv4.2\n{columns}\nchr 10 . {letter} {letter}T . . . GT 1\n"
    return lines.replace(" ", "\t").encode()


def test_variants_and_empty_genomes_cannot_start_an_archive(db):
    (refused,) = db.add_many([("calls.vcf", vcf("A"))]).errors
    assert (refused.name, refused.status) == ("calls.vcf", 422)
    assert "called against" in refused.detail and "add-reference" in refused.detail
    with pytest.raises(InvalidInputError, match="no bases"):
        db.add("empty", b">nothing\n")
    add(db, {"empty": b">nothing\n", "tiny": b">t\nACGT\n"})
    assert homes(db) == {"empty": "tiny", "tiny": "tiny"}


def test_a_chosen_reference_goes_with_its_last_genome_unless_a_user_gave_it_too(db):
    texts = species("a", 3) | species("b", 2)
    add(db, texts)
    first, second = sorted(reference_names(db))
    db.remove(first)
    check(db, {name: text for name, text in texts.items() if name != first})
    assert not db.add_reference(second, texts[second]).created
    db.remove(list(homes(db)))
    assert reference_names(db) == [second]


def test_a_genome_of_many_frames_is_encoded_again_byte_for_byte(db, monkeypatch):
    monkeypatch.setattr(allowance, "FRAME_SIZE", 700)
    root = random_bases(3, 6000)
    records = [
        ("one x", root[:2500].lower()),
        ("empty", ""),
        ("two", root[2500:4000] + "NNNRY" + root[4000:]),
    ]
    texts = {"crlf": fasta_of(records, 61).replace(b"\n", b"\r\n"), "wide": fasta_of(records, 9000)[:-1]}
    db.add_reference("other", fasta("s", random_bases(4, 3000) + root[:300]))
    add(db, texts)
    assert "other" not in homes(db).values()
    assert {name: db.fasta(name).read() for name in texts} == texts


def test_a_gene_does_not_stay_the_reference_of_whole_genomes(db):
    wholes = species("whole", 2)
    gene = wholes["whole0"].split()[1][:1500].decode()
    genes = {f"gene{at}": fasta("g", substitute(Random(at), gene, 2)) for at in range(9)}
    for texts in genes, wholes:
        add(db, texts, pack=False)
    assert {name: home[:4] for name, home in homes(db).items()} == {name: name[:4] for name in genes | wholes}
    db.remove(list(homes(db)))
    add(db, genes | wholes, pack=False)
    assert [homes(db)[name][:5] for name in wholes] == ["whole"] * 2


def test_a_region_of_the_users_reference_needs_no_name_beside_a_chosen_one(db):
    own = species("own", 2)
    db.add_reference("given", own["own0"])
    add(db, own | species("new", 2), pack=False)
    assert db.alleles("101-300").reference == "given"


def test_the_command_makes_the_archive_from_a_pipe(tmp_path):
    piped = b"".join((species("a", 3) | species("b", 3)).values())
    done = command("add", "--split", "-", "--data", tmp_path / "new", stdin=piped)
    assert (done.stdout.count(b"\tadded\t"), done.stderr.count(b"chose"), done.stderr.count(b"\n")) == (
        6,
        2,
        2,
    )


def test_a_server_chooses_too_but_not_for_a_limited_token_which_cannot_read_the_genome_chosen(tmp_path):
    texts, ours = species("a", 4), species("b", 2)
    ours["a3"] = texts.pop("a3")
    with serving(tmp_path) as server, ExitStack() as stack:
        token = stack.enter_context(genodb.Client(server.url)).create_token("admin", scope="admin").token
        admin = stack.enter_context(genodb.Client(server.url, token=token))
        token = admin.create_token("limited", scope="write", cohorts="ours").token
        limited = stack.enter_context(genodb.Client(server.url, token=token))
        with pytest.raises(InvalidInputError, match="no reference yet"):
            limited.add("a3", ours["a3"])
        assert "chose 'a0'" in admin.add("a0", texts["a0"]).warnings[0]
        assert len(add(admin, texts | species("c", 2)).warnings) == 1
        assert not add(limited, ours).warnings
        assert [name[0] for name in reference_names(admin)] == ["a", "c"]
        admin.compact()

        bases = texts["a0"].split()[1]
        assert (reference_names(limited), limited.fasta("a3").read()) == ([], ours["a3"])
        with pytest.raises(NotFoundError):
            limited.sequence(md5(bases).hexdigest()).read()
        assert "called against" in limited.add_many([("calls.vcf", vcf("A"))]).errors[0].detail
        reads = [
            lambda: limited.reference("a0"),
            lambda: limited.file("a0", reference=True).read(),
            lambda: limited.variants_table(genomes="a3").read(),
            lambda: limited.alleles("a0:101-300", genomes="a3"),
            lambda: limited.blocks("a3"),
            lambda: limited.search_table([bases[:30].decode()], by_locus=True, genomes="a3").read(),
            lambda: list(
                limited.genomes(
                    with_variant=f"{bases[9:10].decode()}10{'CA'[bases[9:10] == b'C']}", genomes="a3"
                )
            ),
        ]
        for read in reads:
            with pytest.raises(ForbiddenError, match="does not see"):
                read()
        admin.change_cohort("ours", add="a0")
        for read in reads:
            read()
        assert limited.sequence(md5(bases).hexdigest()).read() == bases


def test_replacing_all_of_a_species_replaces_its_reference(db):
    add(db, species("a", 2), pack=False)
    others = dict(zip(species("a", 2), species("b", 2).values(), strict=True))
    assert len(db.add_many([(f"{name}.fa", text) for name, text in others.items()]).errors) == 2
    assert len(reference_names(db)) == 1
    add(db, others, replace=True, pack=False)
    (reference,) = db.references()
    assert reference.checksum in {genome.checksum for genome in db.genomes()}
    check(db, others)


def test_the_remedy_for_a_damaged_chosen_reference_works(db, tmp_path):
    texts = species("a", 2)
    add(db, texts, pack=False)
    (name,) = reference_names(db)
    flip_bit(max((tmp_path / "data/blobs").iterdir(), key=lambda path: path.stat().st_size), 0.3)
    with genodb.open(tmp_path / "data") as again:
        with pytest.raises(DamagedError, match=f"genome {name!r} to `genodb add-reference`"):
            add(again, texts)
        assert again.add_reference(name, texts[name]).repaired
        check(again, texts)


def test_variants_on_a_chosen_reference_get_a_warning(db):
    calls = (
        b"##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\tunknown\n"
        b"chr1\t1\t.\tA\tC\t.\t.\t.\tGT\t1\n"
    )
    bases = "A" + random_bases(1, 500)
    add(db, {"isolate": fasta("chr1", bases + "C")})
    said = " ".join(add(db, {"calls": calls}).warnings)
    assert "applied to 'isolate', which `add` chose" in said and "--name" in said
    db.add_reference("standard", fasta("chr1", bases + "G"))
    assert "chose" not in " ".join(add(db, {"calls": calls}, replace=True).warnings)
    assert db.fasta("unknown").read().endswith(b"G\n")


def test_positions_on_a_chosen_reference_say_so(db, tmp_path):
    texts = species("a", 3)
    add(db, texts)
    (reference,), row = db.references(), next(iter(db.variants()))
    name, said = f"{row.ref}{row.start + 1}{row.alt}", f"positions on {reference.name!r}, which genodb chose"

    def warnings():
        with db.variants_table() as table:
            replies = [table, db.variants("1-900"), db.variant_counts(name), db.alleles("5-9")]
            list(replies[1])
            return [[said in text for text in reply.warnings] for reply in replies]

    assert reference.chosen and warnings() == [[True]] * 4
    with pytest.raises(InvalidInputError, match=f"does not fit.*{said}"):
        db.variant_counts(f"{row.alt}{row.start + 1}{row.ref}")
    assert said in command("list", "--with-variant", name, "--data", tmp_path / "data").stderr.decode()
    db.add_reference(reference.name, texts[reference.name])
    assert not db.reference(reference.name).chosen and warnings() == [[]] * 4


def test_records_are_not_stored_against_their_own_file(db):
    texts = species("a", 3)
    whole = {"all": b"".join(texts.values())}
    add(db, whole)
    add(db, whole, split=True)
    check(db, whole | texts)
    db.remove("all")
    assert [one.bases for one in db.references()] == [6000]


def test_genomes_related_to_nothing_get_one_text(db):
    said = {text for added in add(db, loners(4)).genomes for text in added.warnings}
    assert said == {"it has no close relative in the archive, so it takes more room"}
