"""Awkward references and cohorts, and what the real bcftools makes of them."""

import random
import re
import struct
import subprocess

from tests.helpers import needs

needs_bcftools = needs("bcftools")
SAMPLES = ["ann", "bob"]


def vcf_text(records, samples=SAMPLES, contigs=()):
    """A record is (sequence, position, REF, ALT, genotypes), and may end with its INFO."""
    lines = [
        "##fileformat=VCFv4.2",
        *(f"##contig=<ID={name}>" for name in contigs),
        '##INFO=<ID=END,Number=1,Type=Integer,Description="End">',
        '##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">',
        "\t".join(["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT", *samples]),
    ]
    for sequence, position, ref, alt, genotypes, *info in records:
        cells = [sequence, str(position), ".", ref, alt, ".", ".", *(info or ["."]), "GT", *genotypes.split()]
        lines.append("\t".join(cells))
    return "\n".join([*lines, ""]).encode()


def bcf_bytes(records, contigs):
    """The same records as BCF, with no IDX in its header, for where there is no bcftools."""

    def text(value):
        return b"\xf7\x11" + bytes([len(value)]) + value.encode()

    header = vcf_text([], contigs=contigs) + b"\0"
    content = b"BCF\2\2" + struct.pack("<I", len(header)) + header
    for sequence, position, ref, alt, genotypes, info in records:
        alleles, has_end = [ref, *alt.split(",")], info != "."
        counts = has_end, len(alleles), 1 << 24 | len(SAMPLES)
        site = struct.pack("<iiifHHI", contigs.index(sequence), position - 1, len(ref), 0, *counts)
        site += b"\x07" + b"".join(map(text, alleles)) + b"\0"
        site += b"\x11\x01\x13" + struct.pack("<i", int(info[4:])) if has_end else b""
        fields = b"\x11\x02\x21"
        for genotype in genotypes.split():
            slots = bytes(0 if one == "." else 2 * int(one) + 2 for one in re.split("[|/]", genotype))
            fields += slots.ljust(2, b"\x81")
        content += struct.pack("<II", len(site), len(fields)) + site + fields
    return content


def awkward_reference(seed):
    """Its sequences by name, and its file."""
    rng, sequences, lines = random.Random(seed), {}, []
    for name in ("chr1", "bare", "chr2", "tiny"):
        runs = []
        for _ in range(1 if name == "tiny" else 40):
            letters = rng.choice(["ACGT"] * 6 + ["acgt"] * 3 + ["N", "n", "A", "ACGTRY", "ACGU"])
            runs += rng.choices(letters, k=rng.randint(3, 40))
        sequences[name], width = "".join(runs), rng.choice([7, 60, 80, 10_000])
        lines.append(f">{name}{rng.choice(['', ' a note  ', chr(9) + 'x=1'])}")
        lines += ["".join(runs[at : at + width]) for at in range(0, len(runs), width)]
    return sequences, rng.choice(["\n", "\r\n"]).join([*lines, ""]).encode()


def awkward_records(seed, sequences):
    """So dense that many overlap or share a position."""
    rng, records = random.Random(seed), []

    def letters(count):
        return "".join(rng.choices("ACGTACGTACGTNacgt", k=count))

    for name in ("chr1", "chr2", "tiny"):
        bases, at = sequences[name], 0
        while at < len(bases):
            ref = bases[at : at + rng.choice([1, 1, 1, 2, 3, 8])]
            ref = rng.choice([ref.upper()] * 3 + [ref])
            spellings = [letters(1), ref[0], ref + letters(2), ref[0] + letters(70) + ref[1:], ref[-1]]
            spellings += [letters(len(ref)), letters(2) + ref, letters(3), ref[0] + letters(2), "*"]
            alts, info = rng.sample(spellings, rng.randint(1, 3)), "."
            if rng.random() < 0.08:
                ref, alts = ref[0], [rng.choice(["<DEL>", "<DEL>", "<*>", "<NON_REF>"])]
                info = f"END={min(at + rng.randint(1, 90 if rng.random() < 0.1 else 6), len(bases))}"
            calls = [".", *map(str, range(len(alts) + 1)), "1"]
            genotypes = [
                rng.choice("|/").join(rng.choices(calls, k=rng.choice([2] * 9 + [1]))) for _ in SAMPLES
            ]
            records.append((name, at + 1, ref, ",".join(alts), " ".join(genotypes), info))
            at += rng.choice([0, 0, 1, 1, 2, len(ref) - 1, 7, 20])
    return records


def bcftools(*arguments, stdin=None):
    done = subprocess.run(["bcftools", *map(str, arguments)], input=stdin, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()[-600:]
    return done.stdout


def consensus(folder, reference, variants, haplotypes):
    """The text of each (sample, haplotype)."""
    (folder / "reference.fa").write_bytes(reference)
    bcftools("view", "-Oz", "-o", folder / "calls.vcf.gz", stdin=variants)
    bcftools("index", "-f", folder / "calls.vcf.gz")
    return [
        bcftools(
            "consensus", "-f", folder / "reference.fa", "-s", sample, "-H", number, folder / "calls.vcf.gz"
        )
        for sample, number in haplotypes
    ]
