"""The readers of VCF and BCF, against a plain reading of the text."""

import io
import random
import re

import numpy as np
import pytest

from genodb._app.formats.streams import Input
from genodb._app.formats.variants._batch import ALLELE_COLUMNS, carried
from genodb._app.formats.variants.vcf import VcfReader
from genodb.errors import InvalidInputError, TooLargeError
from tests.operations.adding.vcf_samples import (
    awkward_records,
    awkward_reference,
    bcf_bytes,
    bcftools,
    needs_bcftools,
    vcf_text,
)

DECLARED = b"""##FORMAT=<ID=DP,Number=1,Type=Integer,Description="Depth, or \\"ID=GT\\",IDX=1">
##INFO=<ID=DP,Number=1,Type=Integer,Description="Depth">
##INFO=<ID=AF,Number=.,Type=Float,Description="Share">
##INFO=<ID=DB,Number=0,Type=Flag,Description="Known">
##FILTER=<ID=low,Description="Poor">
##contig="""


def random_text(seed):
    """Many samples, in runs of plain records between odd ones."""
    rng = random.Random(seed)
    samples, odd = [f"s{number}" for number in range(rng.choice([1, 3, 33, 70]))], rng.choice([0, 0.01, 0.3])
    ploidies = rng.choice([[2], [2], [1], [1, 2], [2, 3]])
    ploidy, share = [rng.choice(ploidies) for _ in samples], rng.choice([0.002, 0.3])
    text = vcf_text([], samples, ["unused", "c", "d"]).replace(b"##contig=", DECLARED, 1).decode()
    for position in range(1, 400):
        alts = [rng.choice(["C", "<DEL>", "acgt" * 5]) for _ in range(rng.choice([1] * 9 + [0, 2, 70]))]
        keys, columns = rng.choice(["GT"] * 9 + ["GT:DP", "DP"]), []
        for slots in ploidy:
            slots = rng.randint(1, 3) if rng.random() < odd / 9 else slots
            calls = [rng.randint(0, len(alts)) if rng.random() < share else 0 for _ in range(slots)]
            genotype = rng.choice("||/").join("." if rng.random() < odd else str(one) for one in calls)
            columns.append({"GT": genotype, "GT:DP": genotype + rng.choice([":300", ""]), "DP": "1"}[keys])
        info = rng.choice(
            [".", "DB;AF=0.5,1", f"DP=7;END={position + 200}" if "<DEL>" in alts else "DP=70000"]
        )
        site = [
            rng.choice("ccccd"),
            str(position),
            "rs1",
            "AG",
            ",".join(alts) or ".",
            "9",
            "low",
            info,
            keys,
        ]
        text += "\t".join(site + columns) + "\n"
    return text.encode()


def plainly(text):
    """Sites, alleles, each sample's calls by slot, and its ploidy as called and as written."""
    sites, alleles, calls, called, written = [], [], {}, {}, {}
    for line in text.decode().splitlines():
        if line.startswith("#"):
            continue
        name, position, _, ref, alt, _, _, info, keys, *columns = line.split("\t")
        missing, end = 0, re.search(r"END=(\d+)", info)
        for sample, column in enumerate(columns if "GT" in keys else []):
            slots = re.split("[|/]", column.split(":")[0])
            missing += slots.count(".")
            written[sample] = max(written.get(sample, 0), len(slots))
            called[sample] = max(called.get(sample, 0), len(slots) * (set(slots) != {"."}))
            for slot, one in enumerate(slots):
                if one not in (".", "0"):
                    calls.setdefault((sample, slot), []).append(len(alleles) + int(one) - 1)
        sites.append((name, int(position) - 1, missing))
        alleles += [(ref, one, int(end[1]) if end else -1) for one in alt.split(",") if one != "."]
    return sites, alleles, calls, list(called.values()), list(written.values())


def read(content, batch_bytes=1 << 20):
    reader = VcfReader(Input(io.BytesIO(content)), batch_bytes)
    sites, alleles, entries, turned, samples = [], [], [], b"", len(reader.samples)
    ploidies = np.zeros((2, samples), np.int64)
    for batch in reader.batches():
        names = [reader.sequences[number] for number in batch.sequences.array()]
        sites += zip(names, batch.starts.array().tolist(), batch.missing.array().tolist(), strict=True)
        table, letters = batch.alleles.array().reshape(-1, ALLELE_COLUMNS), bytes(batch.letters).decode()
        columns, more = batch.by_haplotype(np.ones(len(table), np.uint8))
        entries.append((len(turned), columns, len(alleles)))
        turned += more
        for _, end, ref, ref_size, alt, alt_size, *_ in table.tolist():
            alleles.append((letters[ref : ref + ref_size], letters[alt : alt + alt_size], end))
        ploidies = np.maximum(ploidies, [batch.called.array(), batch.written.array()])
    calls = {
        (column % samples, column // samples): rows
        for column in range(4 * samples)
        if (rows := carried(np.frombuffer(turned, np.uint8), np.array(entries), column).tolist())
    }
    return sites, alleles, calls, *ploidies.tolist()


@pytest.mark.parametrize("form", ["text", pytest.param("binary", marks=needs_bcftools)])
@pytest.mark.parametrize("seed", range(15))
def test_records_are_read_as_they_are_written(seed, form):
    text = random_text(seed)
    content = bcftools("view", "-Ou", stdin=text) if form == "binary" else text
    assert read(content, [50, 5000, 1 << 20][seed % 3]) == plainly(text)


@needs_bcftools
def test_a_header_that_skips_numbers():
    binary = bcftools("view", "-Ou", stdin=random_text(1))
    assert read(bcftools("annotate", "-x", "FORMAT/DP,INFO/AF,INFO/DP", "-Ou", stdin=binary)) == read(binary)


def test_a_header_without_numbers():
    records = awkward_records(0, awkward_reference(0)[0])
    assert read(bcf_bytes(records, ["tiny", "chr1", "chr2"])) == plainly(vcf_text(records))


def test_odd_spellings_of_text():
    plain = vcf_text([("c", 5, "A", "C", "0|1 1"), ("é", 6, "A", "C", "1/0 .")])
    odd = plain.replace(b"\t5\t", b"\t+5\t").replace(b"GT\t0|1\t1\n", b"DP:GT\t7:|0|1\t.:1:2 \r\n\n")
    assert read(odd.rstrip()) == read(plain) == plainly(plain)


RECORDS = [("c", 5, "A", "C", "0|1 1|1", ".")] * 3
BINARY = bcf_bytes(RECORDS, ["c"])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (BINARY[:-1], "cut off"),
        (BINARY + b"\1", "cut off"),
        (BINARY + b"\xff" * 8, "over 256 MiB"),
        (BINARY + bytes(8), "record 4 or the header"),
        (BINARY[:-1] + b"\x90", "record 3 or the header"),
        (BINARY.replace(b"\x02\x21", b"\x02\x31"), "record 1 or the header"),
        (BINARY.replace(b"##contig", b"##cantig"), "record 1 or the header"),
        (BINARY.replace(b"BCF\2\2", b"BCF\2\1"), "record 1 or the header"),
        (BINARY.replace(b"ann\tbob", b"a\tn\tbob"), "record 1 or the header"),
        (vcf_text([*RECORDS, ("c", 5, "A", "C", "0|1 1|1 0|0")]), "line 8 has 12 columns"),
        (vcf_text([*RECORDS, ("c", 5, "A", "C", "0|1")]), "line 8 has 10 columns"),
        (vcf_text([("c", 5, "A", '"C,G"', "1 2")]), "line 5 has quotes or a date"),
        (vcf_text([("c", 5, "A", "C", "0/1 01-Jan")]), "line 5 has quotes or a date"),
        (vcf_text(RECORDS).replace(b"\n", b"\r"), "CR alone"),
        (vcf_text([]).replace(b"\t", b" "), "columns need tabs"),
        (vcf_text(RECORDS) * 2, "line 8 is a header"),
        (vcf_text(RECORDS).replace(b"\tC\t", b"\t\xff\t"), "line 5 has a malformed CHROM"),
        (vcf_text([("c", 5, "A", "C", "1 " + "/".join("1" * 65))]), "a genotype has 65 alleles"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_files_are_refused(content, cause):
    with pytest.raises((InvalidInputError, TooLargeError), match=cause):
        read(content)
