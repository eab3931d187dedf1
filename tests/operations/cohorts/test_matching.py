import io

import pytest

from genodb._app.operations.cohorts.metadata import import_metadata
from genodb._app.operations.reading.genomes import show_genome
from genodb.errors import InvalidInputError
from tests.operations.archive_samples import BASES, add_many

GISAID = "hCoV-19/Peru/B-1/2020|EPI_ISL_11|2020-03-01"
NCBI = "GCF_000013425.1_ASM1342v1_genomic"
HEADERS = {
    GISAID: GISAID,
    "hCoV-19/Peru/B-2/2020|EPI_ISL_12|2020-03-02": "b",
    NCBI: "NC_007795.1 Staphylococcus aureus strain NCTC8325, complete genome",
    "MN908947": "chr1",
    "isolate7": "NODE_1_length_500",
    "isolate8": "NODE_1_length_500",
    "viral": "hCoV-19/South Africa/K-1/2020|EPI_ISL_99|2020-05-01",
    "HG002#1": "chr1",
    "HG002#2": "chr1",
}
MEANT = {
    "hCoV-19/Peru/B-1/2020": GISAID,
    "hCoV-19_Peru_B-1_2020": GISAID,
    "EPI_ISL_11": GISAID,
    "GCF_000013425.1": NCBI,
    "GCF_000013425": NCBI,
    "RS_GCF_000013425.1": NCBI,
    "NC_007795": NCBI,
    "NCTC8325": NCBI,
    f"/data/{NCBI}.fna.gz": NCBI,
    "MN908947.3": "MN908947",
    "ISOLATE7": "isolate7",
    "C:\\runs\\isolate7.fasta": "isolate7",
    "out/isolate8/contigs.fasta": "isolate8",
    "hCoV-19/South Africa/K-1/2020": "viral",
    "EPI_ISL_99": "viral",
    "HG002.fa": "HG002#2",
}


@pytest.fixture
def load(archive):
    add_many(archive, {name: f">{header}\n{BASES[:200]}\n".encode() for name, header in HEADERS.items()})
    return lambda text: import_metadata(archive, io.BytesIO(text.encode()))


def test_rows_meet_their_genomes(archive, load):
    for number, (cell, genome) in enumerate(MEANT.items()):
        report = load(f"mark\tkey\nm{number}\t{cell}\n")
        assert (report.key, report.genomes) == ("key", 1 + ("#" in genome)), cell
        assert show_genome(archive, genome).metadata == {"mark": f"m{number}", "key": cell}


def test_what_is_in_doubt_meets_nothing(archive, load):
    for cell in "GCF_000013425.2", "GCA_000013425.1", "EPI_ISL_1", "2020-03-01", "chr1", "Peru":
        with pytest.raises(InvalidInputError, match="no row names a genome"):
            load(f"key,x\n{cell},y\n")
    for rows in "NODE_1_length_500,y", "EPI_ISL_11,y\nEPI_ISL_11,z", "NC_007795,y\nNCTC8325,z":
        with pytest.raises(InvalidInputError, match="fits several"):
            load(f"key,x\n{rows}\n")
    with pytest.raises(InvalidInputError, match="put headings above it"):
        load("EPI_ISL_11,y\nEPI_ISL_12,z\n")
    report = load("key,x\nEPI_ISL_12,y\nNODE_1_length_500,z\n")
    assert (report.genomes, report.unmatched_rows) == (1, 1)
    assert "fit several" in report.warnings[-1]


def test_a_name_counts_before_a_column_of_relatives(archive, load):
    report = load("nearest,name\nEPI_ISL_11,isolate7\nEPI_ISL_12,absent\n")
    assert (report.key, report.genomes) == ("name", 1)
    assert load("name,file\nisolate7,isolate7.fa\nisolate 8,isolate8.fa\n").genomes == 2
