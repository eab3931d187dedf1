import gzip
import random
import subprocess
from io import BytesIO

import pytest

from genodb._app.formats.sequences._render import reverse_complement
from genodb._app.formats.sequences.regions import SequenceLengths, format_region, parse_region, read_bed
from genodb.errors import InvalidInputError, NotFoundError
from tests.formats.fasta_samples import random_letters
from tests.helpers import needs

LETTERS = {
    "chr1": random_letters(random.Random(1), 2500),
    "a": b"ACGTUMRYKVHDBSWNXacgtumrykvhdbswnx-*.",
    "a:1-5": b"GGGCCCAAAT",
    "HLA*01:02": b"TTGACCA" * 20,
    "{q}": b"ACG",
    "NC_045512.2": b"AC",
    "empty": b"",
}
SEQUENCES = SequenceLengths(list(LETTERS), [len(letters) for letters in LETTERS.values()])
REGIONS = (
    "chr1 chr1: chr1:100 chr1:100- chr1:-70 chr1:0 chr1:1,000-2,000 chr1:1-60 chr1:1-61 chr1:2500 chr1:7-7 "
    "chr1:2400-9999 chr1:1k-1.5K chr1:1e2-2E2 chr1:+2-4 chr1:1.5-3 chr1:1-1M a {a}:1-5 {a:1-5} {a:1-5}:2-3 "
    "a:1-5:2-3 HLA*01:02 HLA*01:02:5 {HLA*01:02}:1-5 {{q}}"
)


def printed(text, reverse=False, piece_size=37):
    region = parse_region(text, SEQUENCES)
    letters = list(LETTERS.values())[region.sequence][region.start : region.end]
    letters = reverse_complement(letters) if reverse else letters
    pieces = (letters[start : start + piece_size] for start in range(0, len(letters), piece_size))
    return b"".join(format_region(region, pieces, reverse))


@needs("samtools")
@pytest.mark.parametrize("reverse", [False, True])
@pytest.mark.parametrize("piece_size", [1, 37, 60, 10_000])
def test_regions_print_as_samtools_prints_them(tmp_path, reverse, piece_size):
    path = tmp_path / "genome.fa"
    path.write_bytes(b"".join(b">%b\n%b\n" % (name.encode(), text) for name, text in LETTERS.items() if text))
    command = ["samtools", "faidx", "-n", "60", *["-i"] * reverse, path, *REGIONS.split()]
    expected = subprocess.run(command, capture_output=True, check=True).stdout
    assert b"".join(printed(text, reverse, piece_size) for text in REGIONS.split()) == expected


def test_only_a_clipped_end_warns():
    region = parse_region("chr1:2,400-2,501", SEQUENCES)
    assert (region.start, region.end) == (2399, 2500)
    assert "clipped: chr1 has 2500 bases" in region.warning
    assert parse_region("chr1:2400-2500", SEQUENCES).warning is None
    assert parse_region("chr1:2400", SEQUENCES).warning is None


def test_an_empty_sequence_prints_its_header():
    assert printed("empty") == b">empty\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("chr1:20-10", "reversed.*chr1 has 2500 bases"),
        ("chr1:2501", "past the end: chr1 has 2500 bases"),
        ("chr1:1e99-2e99", "past the end"),
        ("chr1:0-10", "count from 1"),
        ("chr1:1..5", "malformed"),
        ("chr1:1-" + "9" * 5000, "malformed"),
        ("a:1-5", r"ambiguous; write \{a:1-5\} or \{a\}:1-5"),
    ],
)
def test_a_bad_range_is_explained(text, message):
    with pytest.raises(InvalidInputError, match=message):
        parse_region(text, SEQUENCES)


@pytest.mark.parametrize(
    ("text", "nearest"),
    [
        ("1:1-5", "chr1"),
        ("CHR1", "chr1"),
        ("{chr2}:5", "chr1"),
        ("NC_045512", "NC_045512.2"),
        ("zzz", "chr1"),
    ],
)
def test_an_unknown_sequence_gets_the_nearest_names(text, nearest):
    with pytest.raises(NotFoundError, match=f"nearest names are {nearest} "):
        parse_region(text, SEQUENCES)


def test_a_position_alone_is_shown_as_a_region():
    with pytest.raises(NotFoundError, match="for one base, write 23403-23403"):
        parse_region("23403", SequenceLengths(["virus"], [29903]))


BED = (
    "# note 1 2\nbrowser hide all\ntrack name=x\nchrom\tstart\tend\n"
    "chr1\t0\t10\ta b\t0\t-\n\n a:b  1e+05 100001 \n"
)


@pytest.mark.parametrize(
    "content",
    [
        BED.encode(),
        BED.replace("\n", "\r\n").encode("utf-8-sig"),
        BED.replace("\n", "\r").rstrip().encode("utf-16"),
        gzip.compress(BED.encode()),
    ],
)
def test_bed_becomes_regions(content):
    assert [row.region for row in read_bed(BytesIO(content))] == ["chr1:1-10", "{a:b}:100001-100001"]


@pytest.mark.parametrize(
    "line", [b"chr1\t5", b"chr1\t5\t5", b"chr1\t6\t5", b"chr1\t-1\t5", b"a b c", b"c\t1 200\t1 500", b"\0"]
)
def test_a_bad_bed_line_is_named(line):
    with pytest.raises(InvalidInputError, match="line 20001 "):
        list(read_bed(BytesIO(b"chr1\t1\t22\r\n" * 20_000 + line)))


def test_a_bed_file_with_no_interval_is_refused():
    with pytest.raises(InvalidInputError, match="empty"):
        list(read_bed(BytesIO(b"# nothing\n")))


@pytest.mark.parametrize(
    "text",
    [
        "chr1\t1,000\t2e3\tDNA gyrase A\t0\t-\n",
        'chrom,start,end,name,score,strand\n"chr1",1000,2000,"a, b",,-\n',
        "sep=;\nchr1;1000;2000;a;0,5;\u2212\n;;;;;\n",
        "chr1 1000 2000 -\n",
    ],
)
def test_bed_as_spreadsheets_save_it(text):
    assert [row[1:] for row in read_bed(BytesIO(text.encode()))] == [("chr1", 1000, 2000, "-")]


@pytest.mark.parametrize("position", ["1.200", "100,0", "1,2E+03"])
def test_a_position_that_reads_two_ways_is_refused(position):
    with pytest.raises(InvalidInputError, match=r"line 1 .* two ways"):
        list(read_bed(BytesIO(f"chr1\t{position}\t90000\n".encode())))
