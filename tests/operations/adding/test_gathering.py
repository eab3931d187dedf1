"""Folders, zips and tars as downloads and pipelines leave them."""

import bz2
import gzip
import io
import lzma
import zipfile

import pytest

import genodb
from genodb._app.formats import bundles
from genodb._app.formats.recognise import read_start
from genodb._app.formats.streams import read_fully
from genodb._app.operations.adding.gathering import gather
from genodb._app.operations.adding.uploads import Upload, find_uploads
from genodb.errors import InvalidInputError, TooLargeError
from genodb.models.files import Part
from tests.api import serving
from tests.formats.download_samples import embl, genbank, gff, tarred, two_bit, zipped
from tests.helpers import random_bases
from tests.operations.archive_samples import BASES, REFERENCE, fasta, genome, variant

A, B = "GCF_000000001.1", "GCA_000000002.1"
HUMAN = "Homo_sapiens.GRCh38"
# Each line has a file that is taken, after its genome's name, and then files that are passed over.
LAYOUTS = {
    "NCBI Datasets": f"""
        {A}_ASM1_genomic data/{A}/{A}_ASM1_genomic.fna data/{A}/cds_from_genomic.fna data/{A}/rna.fna
        - - data/{A}/genomic.gbff data/{A}/genomic.gff data/{A}/protein.faa data/{A}/chr1.fna
        {B} data/{B}/genomic.gbff data/{B}/genomic.gff data/{B}/cds_from_genomic.fna""",
    "NCBI FTP": f"""
        {A}_X_genomic {A}_X_genomic.fna.gz {A}_X_cds_from_genomic.fna.gz {A}_X_rna_from_genomic.fna.gz
        - - {A}_X_genomic.gbff.gz {A}_X_wgsmaster.gbff.gz {A}_X_rna.fna
        - - {A}_X_assembly_structure/P/chr1.fna""",
    "Ensembl": f"""
        {HUMAN}.dna.primary_assembly dna/{HUMAN}.dna.primary_assembly.fa.gz dna/{HUMAN}.dna.toplevel.fa.gz
        - - dna/{HUMAN}.dna_sm.primary_assembly.fa dna/{HUMAN}.dna_rm.toplevel.fa dna/{HUMAN}.dna.alt.fa
        - - dna/{HUMAN}.dna.chromosome.1.fa dna_index/{HUMAN}.dna.toplevel.fa cds/{HUMAN}.cds.all.fa
        - - cdna/{HUMAN}.cdna.all.fa {HUMAN}.ncrna.fa {HUMAN}.pep.all.fa gff3/{HUMAN}.110.gff3""",
    "Prokka and Bakta": """
        S1 S1/PROKKA_01022024.fna S1/PROKKA_01022024.fsa S1/PROKKA_01022024.ffn S1/PROKKA_01022024.gbk
        S2 S2/S2.fna S2/S2.ffn S2/S2.gbff S2/S2.embl S2/S2.gff3 S2/S2.hypotheticals.faa
        S3 assemblies/S3.fasta prokka/S3/S3.fna prokka/S3/S3.ffn prokka/S3/S3.gff""",
    "SPAdes and Shovill": """
        S1 S1/contigs.fasta S1/scaffolds.fasta S1/before_rr.fasta S1/K21/final_contigs.fasta
        - - S1/K77/scaffolds.fasta S1/misc/broken_scaffolds.fasta S1/first_pe_contigs.fasta
        S2 S2/shovill/contigs.fa S2/shovill/spades.fasta
        K21 K21/contigs.fasta
        S3.contigs S3.contigs.fa S3.scaffolds.fa""",
    "Unicycler, Flye and MEGAHIT": """
        S1 S1/assembly.fasta S1/002_overlaps_removed.fasta S1/pilon_polish/1_polish_input.fasta
        S2 S2/assembly.fasta S2/00-assembly/draft_assembly.fasta S2/30-contigger/contigs.fasta
        S3 S3/final.contigs.fa S3/intermediate_contigs/k21.contigs.fa""",
    "ARTIC": "a.consensus a.consensus.fasta a.preconsensus.fasta a.muscle.in.fasta a.muscle.out.fasta",
    "masked copies and genes": """
        a a.fasta a.fasta.masked.fa a_Repeatmasked.fa a_GeneCatalog_CDS_2013.fasta
        b.masked b.masked.fa gencode.v44.pc_transcripts.fa refMrna.fa upstream1000.fa
        c.softmasked c.softmasked.fa c.hardmasked.fa c.cds-transcripts.fa c_AnnotatedCDSs.fa c.intergenic.fna
        d genomes/d.fna genomes/d.softmasked.fna genes/d.fna cds/d.fasta""",
    "one isolate": "top contigs.fasta scaffolds.fasta",
    "two assemblers": "flye_S1 S1/flye/assembly.fasta\nspades_S1 S1/spades/contigs.fasta",
    "two runs": "run1_S1 run1/S1.fa\nrun2_S1 run2/S1.fa\nS2 run2/S2.fa",
    "one name": "S1 S1/mine.fa\nS2 S2/mine.fa",
    "as they are": "a a.fa a_genes.fna a.gbk\ncontigs contigs.fa\nb b.2bit\nc c.embl\nflu_rna flu_rna.fa",
    "only genes": "a a.ffn a.faa",
}


def content(path):
    bases = random_bases(path, 80)
    kinds = {"gbk": genbank, "gbff": genbank, "embl": embl, "2bit": two_bit}
    suffix = path.removesuffix(".gz").rpartition(".")[2]
    text = kinds[suffix]({"chr1": bases}) if suffix in kinds else fasta(chr1=bases)
    text = gff(text) if suffix.startswith("gff") else text
    return gzip.compress(text, mtime=0) if path.endswith(".gz") else text


def write(folder, files):
    for path, text in files.items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_bytes(text)
    return folder


def gathered(uploads, limit=1 << 30):
    """Each genome's FASTA by its name, and the warnings."""
    notes, texts = [], {}
    for upload in gather(uploads, None, limit, notes.append):
        with upload.open() as source:
            assert upload.name not in texts
            texts[upload.name] = read_fully(upload.text(source, limit), 1 << 20)
    return texts, "\n".join(notes)


def given(name, source):
    return [Upload.of_part(Part(name, source))]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_assembly_is_taken_once(layout, tmp_path):
    rows = [line.split() for line in LAYOUTS[layout].strip().splitlines()]
    files = {path: content(path) for row in rows for path in row[1:] if path != "-"}
    expected = {row[0]: gathered(given("a", files[row[1]]))[0]["a"] for row in rows if row[0] != "-"}
    files |= {"README.md": b"?", ".snakemake/a.fa": b"?", "__MACOSX/._a.fa": b"?"}
    folder = find_uploads([str(write(tmp_path / "top", files))])
    for uploads in folder, given("top.zip", zipped(files)), given("top.tgz", gzip.compress(tarred(files))):
        texts, notes = gathered(uploads)
        assert texts == expected
        assert all(row[2] in notes for row in rows[:1] if row[2:])


def test_genes_and_bare_annotations_are_known_by_their_content():
    files = {"a.fa": genome(0), "b.fa": b">p\nMKVLEEQPF\n", "c.fa": b">c_1 # 2 # 91 # -1 # ID=1_1\nACG\n"}
    texts, notes = gathered(given("x.zip", zipped(files | {"d.gff": gff(), "e.vcf": b""})))
    assert list(texts) == ["a"]
    assert all(f"x.zip/{name}" in notes for name in ["b.fa", "c.fa", "d.gff", "e.vcf"])


@pytest.mark.parametrize("name", ["contigs.fa", "mine.fa"])
def test_isolates_with_one_sequence_stay_apart(name, tmp_path):
    write(tmp_path, {f"S{number}/{name}": genome(0) for number in (1, 2)})
    for paths in [str(tmp_path)], [f"{tmp_path}/S{number}/{name}" for number in (1, 2)]:
        assert list(gathered(find_uploads(paths))[0]) == ["S1", "S2"]


def test_copies_are_taken_once(tmp_path):
    files = {"S1/contigs.fa": genome(1), "b.fa": genome(2)}
    copies = {"all.zip": zipped(files), "b.fna": genome(2).replace(b"chr1", b"other"), "c.fa": genome(3)}
    assert list(gathered(find_uploads([str(write(tmp_path, files | copies))]))[0]) == ["S1", "b", "c"]


def test_genes_that_a_wildcard_names_get_a_warning(tmp_path):
    files = {"a_genomic.fna": genome(1), "cds_from_genomic.fna": genome(2)}
    texts, notes = gathered(find_uploads([str(write(tmp_path, files) / name) for name in files]))
    assert len(texts) == 2 and "genes are taken as genomes" in notes


def test_chromosomes_in_files_of_their_own_are_joined():
    parts = {name: fasta(**{f"c{name}": BASES[:9]}) for name in ("2", "10", "X")}
    files = {f"{A}/chr{name}.fna": text.rstrip() for name, text in parts.items()}
    files |= {f"{HUMAN}.dna.chromosome.{name}.fa.gz": gzip.compress(text) for name, text in parts.items()}
    assert gathered(given("x.zip", zipped(files)))[0] == dict.fromkeys([A, HUMAN], b"".join(parts.values()))


FILES = {"a.fa": genome(1), "deep/b.fa.gz": gzip.compress(genome(2), mtime=0)}
TEXTS = {"a": genome(1), "b": genome(2)}
METHODS = zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA
BUNDLES = [zipped(FILES, method) for method in METHODS]
BUNDLES += [pack(tarred(FILES)) for pack in (bytes, gzip.compress, bz2.compress, lzma.compress)]
BUNDLES += [
    gzip.compress(zipped(FILES)),
    tarred({"in.zip": zipped({"in.tgz": gzip.compress(tarred(FILES))})}),
]


@pytest.mark.parametrize("bundle", BUNDLES, ids=range(len(BUNDLES)))
def test_bundles_are_known_by_content_and_held_to_the_limit(bundle, tmp_path):
    for source in bundle, io.BytesIO(bundle), write(tmp_path, {"x": bundle}) / "x":
        assert gathered(given("x", source))[0] == TEXTS
    with pytest.raises(TooLargeError):
        gathered(given("x", bundle), len(genome(1)) + 100)


@pytest.mark.parametrize(
    "bundle", [BUNDLES[1], BUNDLES[4].rstrip(b"\0"), BUNDLES[5]], ids=["zip", "tar", "tgz"]
)
def test_a_bundle_cut_anywhere_is_refused(bundle):
    for size in [*range(512, len(bundle), 256), len(bundle) - 1]:
        with pytest.raises(InvalidInputError, match="cut off"):
            gathered(given("x", bundle[:size]))


def test_odd_bundles(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    paths = ["../../a.fa", f"{tmp_path}/b.fa", "C:\\in\\c.fa", "./d.fa"]
    for pack in zipped, tarred:
        assert sorted(gathered(given("x", pack(dict.fromkeys(paths, genome(0)))))[0]) == list("abcd")
    assert not list(tmp_path.iterdir())
    write(tmp_path, {"outside.fa": genome(5)})
    texts, notes = gathered(
        given("x", tarred({"a.fa": genome(1), "d/b.fa": "../a.fa", "c.fa": "outside.fa"}))
    )
    assert texts == dict.fromkeys("ab", genome(1)) and "x/c.fa" in notes
    for bundle, message in [
        (zipped({"again.zip": BUNDLES[-1]}), "over 3 deep"),
        (tarred(FILES) * 2, "more follows"),
        (zipped({"fetch.txt": b""}), "rehydrate"),
        (BUNDLES[0].replace(BASES[:20].encode(), b"A" * 20), "Bad CRC"),
    ]:
        with pytest.raises(InvalidInputError, match=message):
            gathered(given("x", bundle))
    monkeypatch.setattr(bundles, "MOST_MEMBERS", 1)
    with pytest.raises(TooLargeError, match="over 1 files"):
        gathered(given("x", BUNDLES[0]))


@pytest.fixture(params=["folder", "server"])
def database(request, tmp_path):
    place = tmp_path / "data" if request.param == "folder" else request.getfixturevalue("writable").url
    with genodb.open(place, create=True) as opened:
        opened.add_reference(
            "small", zipped({"r/genomic.gbff": genbank({"chr1": BASES}), "r/rna.fna": b">r\nA"})
        )
        yield opened


OPTIONS = {"reference": "small", "pack": False}
RUN = {"S1/contigs.fasta": genome(1), "S1/scaffolds.fasta": genome(9), "S2/contigs.fasta": genome(2)}
RUN |= {"S3.gbk": genbank({"chr1": variant(3)}), "x.tar": tarred({"S4.fa": genome(4)}), "notes.txt": b"?"}


def test_python_takes_folders_and_reports_bad_paths(database, tmp_path):
    folder = write(tmp_path / "run", RUN)
    (tmp_path / "empty").mkdir()
    files = [folder, tmp_path / "empty", tmp_path / "absent.fa", ("S5.fa", bytearray(genome(5)))]
    report = database.add_many(files, **OPTIONS)
    assert [added.name for added in report.genomes] == ["S1", "S2", "S3", "S4", "S5"]
    assert "annotations are not kept" in report.genomes[2].warnings[0]
    assert "S1/scaffolds.fasta" in " ".join(report.warnings)
    assert [error.detail[:19] for error in report.errors] == ["the folder holds no", "cannot be read: No "]
    for source in folder / "S1", zipped({"a/contigs.fa": genome(1)}), bytearray(genome(1)):
        database.add("single", source, **OPTIONS)
        assert database.fasta("single").read() == genome(1)
    for source in folder, zipped(FILES):
        with pytest.raises(InvalidInputError, match="a name is for one genome"):
            database.add("both", source, **OPTIONS)


def test_the_command_and_a_dropped_folder_give_the_same(writable, tmp_path):
    write(tmp_path / "run", RUN)
    parts = [f"-Ffile=@{tmp_path}/run/{path};filename=run/{path}" for path in reversed(RUN)]
    dropped = writable.curl("/v1/genomes", *parts).json
    assert [added["name"] for added in dropped["genomes"]] == ["S1", "S2", "S3", "S4"]
    done = serving.genodb("--url", writable.url, "add", "run", cwd=tmp_path)
    assert done.stdout.count(b"\tunchanged\t") == 4
    assert all(warning in done.stderr.decode() for warning in dropped["warnings"] if "chose" not in warning)
    serving.genodb("--url", writable.url, "add", "--name", "x", "run", cwd=tmp_path, status=2)
    body = writable.curl("/v1/genomes", "--data-binary", "@-", stdin=zipped(RUN)).json
    assert [added["created"] for added in body["genomes"]] == [False] * 4


def test_records_that_share_a_first_word_take_their_whole_headers(database):
    headers = {"Isolate 1": "Isolate 1", "MN1.1 a virus": "MN1.1", "Isolate\t2 b": "Isolate 2 b"}
    text = fasta(**dict.fromkeys(headers, BASES))
    for source in text, io.BytesIO(text), tarred({"1.sequences.fasta": text, "1.metadata.tsv": b"?"}):
        report = database.add_many([("all", source)], split=True, **OPTIONS)
        assert [added.name for added in report.genomes] == list(headers.values())


def test_an_alignment_gets_a_warning_or_loses_its_gaps(database):
    text = f">s\n{BASES[:300]}---{BASES[303:]}\n".encode()
    assert "--ungap" in database.add("gapped", text, **OPTIONS).warnings[0]
    assert not database.add("a", text, ungap=True, **OPTIONS).warnings
    database.add_many([("x", text)], split=True, ungap=True, **OPTIONS)
    assert database.fasta("a").read() == database.fasta("s").read() == text.replace(b"-", b"")


@pytest.mark.parametrize("reference", [REFERENCE, None])
def test_many_genomes_in_one_file_get_a_warning(tmp_path, reference):
    def warns(name, sequences):
        with genodb.open(tmp_path / name, create=True) as database:
            if reference:
                database.add_reference("ref", reference)
            return "--split" in " ".join(database.add(name, fasta(**sequences), pack=False).warnings)

    assert warns("two", {f"s{seed}": variant(seed) for seed in range(2)})
    assert warns("said", {f"s{seed} a virus, complete genome": random_bases(seed, 300) for seed in range(3)})
    assert not warns("draft", {f"c{at}": BASES[at : at + 350] for at in range(0, 3000, 300)})
    assert not warns("repeats", {"chr1": BASES * 5, "plasmid": random_bases(1, 500)})


def test_isolates_that_agree_in_one_file_stay_apart(tmp_path):
    files = {"S1/HA.fa": genome(1), "S2/HA.fa": genome(2), "S1/NA.fa": genome(0), "S2/NA.fa": genome(0)}
    files |= {"S3/mine.fa": genome(3), "S4/mine.fa": genome(3)}
    files |= {f"{run}/{name}.fa": genome(4) for run in ("new", "old") for name in "ab"}
    texts, _ = gathered(find_uploads([str(write(tmp_path, files))]))
    assert sorted(texts) == ["S1_HA", "S1_NA", "S2_HA", "S2_NA", "S3_mine", "S4_mine", "a", "b"]


def test_variants_beside_their_compressed_copy_are_taken_once():
    calls = b"##fileformat=VCFv4.2\n"
    texts, notes = gathered(given("x.zip", zipped({"a.vcf": calls, "a.vcf.gz": gzip.compress(calls)})))
    assert list(texts) == ["a"] and "a.vcf.gz" in notes


def test_fasta_under_another_suffix_is_named_as_passed_over(database, tmp_path):
    folder = write(tmp_path / "run", {"a.fa": genome(1), "b.fasta.txt": genome(2), "notes.txt": b"?"})
    report = database.add_many(folder, **OPTIONS)
    assert [added.name for added in report.genomes] == ["a"] and not report.errors
    assert ["b.fasta.txt" in note and "notes.txt" not in note for note in report.warnings] == [True]
    assert database.add("run", folder, **OPTIONS).created


def test_a_name_that_isolates_share_gets_a_warning(database):
    report = database.add_many([("S1/contigs.fasta", genome(1))], **OPTIONS)
    assert report.genomes[0].name == "contigs" and "all such files at once" in report.warnings[0]
    files = [(f"S{number}/consensus.fa", fasta(same=BASES)) for number in (2, 3)]
    report = database.add_many(files, split=True, **OPTIONS)
    assert "'same' does in 'S2/consensus.fa' and 'S3/consensus.fa'" in report.warnings[0]
    report = database.add_many([("a.fa", genome(1)), ("a.fna", genome(2))], **OPTIONS)
    assert "give each its own name" in report.errors[0].detail


@pytest.mark.parametrize("start", [b"CLUSTAL W\n", b"# STOCKHOLM 1.0\n", b" 2 12\na ACGTACGT-ACG\n"])
def test_alignments_in_other_formats_are_told_the_way(start):
    with pytest.raises(InvalidInputError, match=r"an alignment.*--ungap"):
        read_start(io.BytesIO(start), 100)
