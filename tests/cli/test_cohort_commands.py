"""Variants, metadata and alleles, on a folder and through a server."""

import gzip

from genodb import Client
from tests.api.serving import REFERENCE, fasta, genodb, serving
from tests.operations.adding.vcf_samples import vcf_text
from tests.strands import reverse_complement

ONE, TWO = REFERENCE["chr1"], REFERENCE["chr2"]
FIRST = vcf_text([("chr1", 101, ONE[100], ONE[100] + "NN", "1|0 0|.")])
SECOND = vcf_text([("chr2", 7, TWO[6], "N", "0|0 1|1")])
TABLE = b"sample;country;seen\nann;=USA;31.12.2019\nbob;Peru;05.03.2020\n"


def test_a_folder_and_a_server_answer_alike(tmp_path):
    (tmp_path / "second.vcf").write_bytes(SECOND)
    steps = [
        (["add", "--no-pack", "-", tmp_path / "second.vcf", "--cohort", "all"], gzip.compress(FIRST)),
        (["metadata", "import", "-"], TABLE),
        (["alleles", "chr1:101-102", "--group-by", "seen"], b""),
        (["get", "chr2:6-8", "--where", "country=Peru"], b""),
        (["search", ONE[80:120], "--group-by", "country", "--where", "seen<2021"], b""),
        (["cohort", "set", "late", "--where", "seen>=2020"], b""),
        (["remove", "--cohort", "late", "--where", "country=Peru"], b""),
        (["metadata", "export"], b""),
    ]
    with serving(tmp_path) as server:
        answers = []
        for target in (["--data", tmp_path / "folder"], ["--url", server.url]):
            genodb(*target, "add-reference", "ref", "-", stdin=fasta(REFERENCE))
            answers.append([genodb(*target, *arguments, stdin=stdin) for arguments, stdin in steps])
        assert [done.stdout for done in answers[0]] == [done.stdout for done in answers[1]]
        assert all(b"missing calls" in done[0].stderr for done in answers)
        _, _, alleles, regions, groups, _, _, table = (done.stdout.decode() for done in answers[0])
        assert f"{ONE[100]}NN{ONE[101]}\tfalse\t2019-12\t1\t2\t0.5\t1\t\n" in alleles
        assert regions == "".join(f">bob#{number}#chr2:6-8\n{TWO[5]}N{TWO[7]}\n" for number in (1, 2))
        assert [line.split("\t")[1:3] for line in groups.splitlines()[1:]] == [["'=USA", "1"], ["Peru", "2"]]
        assert table == "genome\tcountry\tseen\nann#1\t'=USA\t2019-12-31\nann#2\t'=USA\t2019-12-31\n"

        reply = server.curl("/v1/genomes", "--data-binary", "@-", stdin=SECOND.replace(b"ann", b"cy"))
        assert (reply.status, len(reply.json["genomes"])) == (201, 4)
        assert "'chr1'" in reply.json["warnings"][0]
        assert (
            server.curl("/v1/fasta?genome=cy%231&region=chr2:1-3").body
            == f">cy#1#chr2:1-3\n{TWO[:3]}\n".encode()
        )
        assert "'country'" in server.curl("/v1/alleles?region=chr1:1-5&where=contry=x").problem(404)
        with Client(server.url) as client:
            assert client.genome("ann#1").metadata == {"country": "=USA", "seen": "2019-12-31"}
            assert client.set_cohort("early", where="seen<2020").genomes == ["ann#1", "ann#2"]
            assert client.counts(ONE[80:120], group_by="country").groups[""].size == 4
            client.remove_metadata_column("seen")
            assert [column.values[0].genomes for column in client.metadata_columns().columns] == [2]


def test_csv_strands_and_the_names_of_files(tmp_path):
    def run(*arguments, **more):
        return genodb("--data", tmp_path / "folder", *arguments, **more)

    run("add-reference", "ref", "-", stdin=fasta(REFERENCE))
    run("add", "--name", "=1+1, b", "-", stdin=fasta(REFERENCE))
    assert run("list", "--format", "csv").stdout.splitlines()[1].startswith(b'"\'=1+1, b",ref,')
    assert run("list").stdout.splitlines()[1].startswith(b"=1+1, b\tref\t")
    (bed := tmp_path / "genes.bed").write_text("# genes\nchr1,10,20,a,0,-\n", "utf-16")
    assert b"minus strand at line 2" in run("get", "=1+1, b", "--regions", bed).stderr
    turned = run("get", "=1+1, b", "--regions", bed, "--stranded").stdout.decode()
    assert turned == f">chr1:11-20/rc\n{reverse_complement(ONE[10:20])}\n"
    (probes := tmp_path / "probes.csv").write_text(f"gyrA,{ONE[:20]}\nvanA,{ONE[:20]}X\n")
    assert f"{probes}: line 2: vanA has 'X'" in run("search", "--queries", probes, status=1).stderr.decode()
