import gzip
import io
import random
import re

import pytest
from Bio import SeqIO

from genodb._app.formats.sequences import conversion, flat_files, records
from genodb._app.formats.sequences import two_bit as two_bit_module
from genodb._app.formats.sequences.conversion import GenomeInput
from genodb._app.formats.sequences.names import record_name
from genodb.errors import InvalidInputError, TooLargeError
from tests.formats.download_samples import converted, embl, genbank, gff, two_bit
from tests.formats.fasta_samples import random_fasta, read_frames
from tests.helpers import fasta_of, random_bases

SEQUENCES = {f"AB00000{size % 7}": random_bases(size, size - 1) + "N" for size in (1, 60, 61, 1234)}
FASTA = fasta_of(SEQUENCES.items(), 70)


@pytest.fixture(params=[7, 1 << 20])
def small_pieces(request, monkeypatch):
    for module in flat_files, conversion, records:
        monkeypatch.setattr(module, "READ_SIZE", request.param)
    monkeypatch.setattr(two_bit_module, "PIECE_BASES", request.param // 4 * 4)


@pytest.mark.parametrize(("kind", "write"), [("genbank", genbank), ("embl", embl)])
def test_flat_files_give_what_biopython_gives(small_pieces, kind, write):
    text = write(SEQUENCES)
    parsed = list(SeqIO.parse(io.StringIO(text.decode()), kind))
    expected = "".join(record.format("fasta") for record in parsed).encode()
    saved = [
        *(text, text.rstrip(), text.replace(b"\n", b"\r\n"), text.replace(b"\n", b"\r"), gzip.compress(text)),
        *(b"\xef\xbb\xbf" + text, text.decode().encode("utf-16"), b"A release\n\n" + text + b"\n\x1a"),
        "".join(record.format(kind) for record in parsed).encode(),
    ]
    assert [converted(one, 100) for one in saved] == [expected] * len(saved)


@pytest.mark.parametrize(
    ("head", "name"),
    [
        (
            "LOCUS       NODE_1_cov_27.6224 bp   DNA linear\nVERSION\n     source          1..4\nORIGIN",
            "NODE_1_cov_27.622",
        ),
        ("LOCUS       12 4 bp DNA\nACCESSION   unknown\nVERSION     1\nORIGIN", "12"),
        (
            "LOCUS       SCU49845  4 bp DNA\nACCESSION   U49845\nVERSION     U49845.1  GI:1\nORIGIN",
            "U49845.1",
        ),
        ("ID   contig_1; ; circular; DNA; ; PRO; 4 BP.\nSQ   Sequence 4 BP;", "contig_1"),
        ("ID   XXX; XXX; linear; XXX; 4 BP.\nAC   XXX;\nAC * _tig1\nSQ   Sequence 4 BP;", "tig1"),
    ],
)
def test_records_of_annotation_tools_keep_their_names(head, name):
    assert converted(f"{head}\n        1 acgt\n//\n".encode()) == f">{name}\nACGT\n".encode()


ONE = genbank({"AB000001": "ACGT" * 20})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ONE + ONE[:-3], "record at line 13 is cut off"),
        (ONE[:-3] + ONE, "record at line 1 is cut off"),
        (ONE[:150] + b"\n" + ONE, "record at line 1 is cut off"),
        (ONE.replace(b" 80 bp", b" 81 bp"), "says that it has 81 bases, but has 80"),
        (ONE.replace(b" bp", b" aa"), "is protein"),
        (ONE.replace(b"61 a", b"61 ?"), r"line 11 has '\?'"),
        (ONE + b">a\nACGT\n", "line 13 is in no GenBank record"),
        (
            ONE[: ONE.index(b"ORIGIN  ")] + b"CONTIG      join(A:1..80)\n//\n",
            "no sequence; download it as FASTA",
        ),
        (gff(), "GFF with no sequence"),
        (gff(b">a\nAC\nA1\n"), "line 6 has digits"),
        (two_bit(SEQUENCES)[:-1], "2bit file is damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_name_the_line_and_the_cause(small_pieces, text, message):
    with pytest.raises(InvalidInputError, match=message):
        read_frames(GenomeInput(io.BytesIO(text)))


def test_gff_gives_the_fasta_at_its_end(small_pieces):
    whole = gff(FASTA)
    for text in (
        whole,
        whole.replace(b"\n", b"\r\n"),
        whole.partition(b"\n")[2],
        whole.replace(b"##FASTA\n", b""),
    ):
        assert converted(text) == FASTA
    with pytest.raises(TooLargeError):
        converted(gff() * 100 + FASTA, limit=len(FASTA))


@pytest.mark.parametrize("order", "<>")
def test_2bit_gives_what_biopython_gives(small_pieces, tmp_path, order):
    chance = random.Random(0)
    runs = ["A", "C", "G", "T", "acgt", "NNNNN", "nn", "g"]
    sequences = {f"s{size}": "".join(chance.choices(runs, k=size)) for size in (1, 0, 2, 300)}
    (tmp_path / "a.2bit").write_bytes(content := two_bit(sequences, order))
    with open(tmp_path / "a.2bit", "rb") as file:
        assert {record.id: str(record.seq) for record in SeqIO.parse(file, "twobit")} == sequences
    expected = fasta_of(sequences.items(), 60)
    assert converted(content, 5) == converted(two_bit(sequences, order, version=1)) == expected


def test_ungapping_leaves_all_else_as_it_is(small_pieces):
    text = b"a-title; x.y\n>s-1 a.b\r\nAC--G.T\r\n---\r\n;a-note\n>s-2\n--ac ; x-y\nN-*"
    assert converted(text, ungap=True) == b"a-title; x.y\n>s-1 a.b\r\nACGT\r\n\r\n;a-note\n>s-2\nac ; x-y\nN*"
    variants = b"##fileformat=VCFv4.2\n>-.\n"
    assert converted(variants, ungap=True) == variants


def test_headers_are_those_of_the_records(small_pieces):
    for seed in range(20):
        text = random_fasta(seed)
        names = [record.name for record in records.split_records(io.BytesIO(text))]
        assert list(map(record_name, records.headers_of(io.BytesIO(text)))) == names


@pytest.mark.parametrize(
    "header",
    [
        "{hCoV-19/Hong Kong/A-1/2020|EPI_ISL_1|2020-03-01}",
        "{hCoV-19/USA/New York 7/2021}",
        "{EPI_ISL_1|A/duck/Viet Nam/1/68|HA}",
        "{A/New York/392/2004(H3N2)}",
        "{hCoV-19/Côte d'Ivoire/1/2020}",
        "{MN908947.3} isolate SARS-CoV-2/human/CHN/Wuhan Hu/2019",
        "{hCoV-19/Peru/B-1/2020} sampled 01/03/2020",
        "{hCoV-19/Peru/B-1/2020|EPI_ISL_1|2020-03-01|South} America",
        "{barcode01/ARTIC/medaka} MN908947.3",
        "{barcode01/ARTIC/medaka} run of 01/03/2020",
        "{seq/1-300} from 5/2020",
    ],
)
def test_a_strain_that_a_space_would_cut_is_named_whole(header):
    assert record_name(re.sub("[{}]", "", header).encode()) == re.search("{(.*)}", header)[1]
