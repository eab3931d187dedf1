"""python -m tests.faults.make_format1

Wrote format1/: a store of synthetic genomes, and the answers that their plain text gives. Never run it
once format 1 is released, since the point is that later releases read what the first one wrote.
"""

import hashlib
import io
import json
import random
import re
import shutil
from pathlib import Path

from genodb._app.operations.adding.references import add_reference
from genodb._app.operations.cohorts.metadata import import_metadata
from genodb._app.operations.reading.genomes import remove_genomes
from genodb._app.operations.upkeep.compact import compact
from tests.formats.fasta_samples import naive_records, random_fasta
from tests.helpers import random_bases
from tests.operations.adding.vcf_samples import vcf_text
from tests.operations.archive_samples import add_many, open_archive
from tests.search.engine_samples import fasta, mutate, random_cohort, random_reference
from tests.strands import reverse_complement

FOLDER = Path(__file__).with_name("format1")
METADATA = "genome\tplace\tyear\npacked/0\tCôte d'Ivoire\t2021\nloose/1\tOslo\t1999\n"


def genomes(chance, prefix, reference, novel):
    """Relatives on both strands, with masks and case, and with sequence that only they share."""
    family = random_cohort(chance, reference + novel, 12)
    texts = {f"{prefix}/{number}": fasta(one, 60 + number % 2) for number, one in enumerate(family)}
    texts[f"{prefix} RNA"] = fasta([mutate(chance, reference, 9).replace("T", "U").replace("t", "u")], 80)
    texts[f"{prefix} frames"] = fasta([reference + "N" * 2_200_000 + reverse_complement(reference)])
    return texts | {f"{prefix} odd#{number}": random_fasta(f"{prefix}{number}") for number in range(8)}


def haplotypes(reference):
    """A VCF file, and the genomes that it stands for."""
    swapped = "C" if reference[99] == "A" else "A"
    records = [
        ("s0", 100, reference[99], swapped, "1|0"),
        ("s0", 300, reference[299:303], reference[299], "1|1"),
    ]
    shorter = reference[:300] + reference[303:]
    texts = {"ann#1": shorter[:99] + swapped + shorter[100:], "ann#2": shorter}
    return vcf_text(records, ["ann"]), {name: fasta([bases]) for name, bases in texts.items()}


def scan(texts, query):
    """[genome, the sequence's number, start, strand] of each hit."""
    return sorted(
        [name, number, match.start(), strand]
        for name, text in texts.items()
        for number, (_, letters) in enumerate(naive_records(text))
        for strand, pattern in (("+", query), ("-", reverse_complement(query)))
        for match in re.finditer(f"(?={pattern})", letters.decode().upper().replace("U", "T"))
    )


def main():
    chance = random.Random(1)
    first, second = random_reference(chance, 20_000), random_reference(chance, 3000)
    plain, novel = random_bases(chance, 1000), random_bases(chance, 1500)
    references = {"first": fasta([first, "ACGUacgu"]), "second": fasta([second], 70), "plain": fasta([plain])}
    packed, loose = (genomes(chance, prefix, first + second, novel) for prefix in ("packed", "loose"))
    variants, called = haplotypes(plain)
    shutil.rmtree(FOLDER, ignore_errors=True)
    with open_archive(FOLDER / "store") as archive:
        for name, text in references.items():
            add_reference(archive, name, io.BytesIO(text))
        assert not add_many(archive, packed, "old", "all", references=("first", "second")).errors
        assert not add_many(archive, {"calls": variants}, "all", references=("plain",)).errors
        compact(archive)
        assert not add_many(archive, loose, "all", references=("second", "first")).errors
        remove_genomes(archive, ["packed/5", "loose/5"])
        import_metadata(archive, io.BytesIO(METADATA.encode()))
    for derived in ("index", "locks"):
        shutil.rmtree(FOLDER / "store" / derived)
    del packed["packed/5"], loose["loose/5"]
    texts = packed | called | loose
    queries = ["GATTAC", first[:25], novel[700:760], plain[290:300] + plain[303:320]]
    expected = {
        "references": {name: hashlib.sha256(text).hexdigest() for name, text in references.items()},
        "genomes": {name: hashlib.sha256(text).hexdigest() for name, text in texts.items()},
        "cohorts": {"old": list(packed), "all": list(texts)},
        "metadata": {"packed/0": {"place": "Côte d'Ivoire", "year": "2021"}},
        "hits": {query: scan(texts, query) for query in queries},
    }
    assert all(expected["hits"].values())
    (FOLDER / "expected.json").write_text(json.dumps(expected) + "\n")


if __name__ == "__main__":
    main()
