"""Genomes with planted copies of genes, and the slow, plain ways to judge an alignment."""

import random
import re
from itertools import pairwise

import numpy as np

from tests.helpers import fasta_of, random_bases
from tests.strands import reverse_complement

MATCH, MISMATCH, OPEN, WIDEN = 2, -3, -5, -2


def mutated(chance, text, rate, gaps=0.1):
    """`gaps` is the share of the changes that insert or delete up to six bases."""
    letters, at = [], 0
    while at < len(text):
        if chance.random() >= rate:
            letters.append(text[at])
        elif chance.random() >= gaps:
            letters.append(chance.choice("ACGT".replace(text[at], "")))
        elif chance.random() < 0.5:
            letters.append(text[at] + random_bases(chance, chance.randint(1, 6)))
        else:
            at += chance.randint(0, 5)
        at += 1
    return "".join(letters)


def population(seed, count=8):
    """A reference, genes, and genomes in which those vary, repeat, turn, and meet Ns and ends."""
    chance = random.Random(seed)
    reference = random_bases(chance, 9000)
    genes = {"core": reference[2000:3200], "short": reference[5000:5060], "edge": reference[:300]}
    genes |= {"mobile": random_bases(chance, 700), "absent": random_bases(chance, 400)}
    genes["allele"] = mutated(chance, genes["mobile"], 0.03)
    founders = [mutated(chance, reference, rate) for rate in (0, 0.01, 0.05, 0.12)]
    genomes = {}
    for number in range(count):
        text = mutated(chance, founders[number % 4], 0.001)
        for _ in range(number % 3):
            copy = mutated(chance, genes[chance.choice(["mobile", "allele"])], chance.choice([0, 0.08]))
            copy, at = chance.choice([copy, reverse_complement(copy), 2 * copy]), chance.randrange(len(text))
            text = text[:at] + copy + text[at:]
        for _ in range(number % 4):
            at = chance.randrange(2000, 3200)
            text = text[:at] + "N" * chance.choice([1, 7]) + text[at + 1 :]
        cuts = [0, *sorted(chance.sample(range(1500, 6000), number % 5)), len(text)]
        contigs = [text[start:end] for start, end in pairwise(cuts)]
        genomes[f"g{number}"] = {
            f"c{index}": chance.choice([one, reverse_complement(one)]) for index, one in enumerate(contigs)
        }
    return reference, genes, genomes


def store(database, reference, genomes, pack):
    database.add_reference("reference", fasta_of([("chr1", reference)], 60))
    files = [(f"{name}.fa", fasta_of(contigs.items(), 60)) for name, contigs in genomes.items()]
    assert not database.add_many(files, pack=False).errors
    if pack:
        database.compact()
    assert database.stats().loose_genomes == (0 if pack else len(genomes))


def best_score(query, text):
    """Smith and Waterman's, with Gotoh's gaps, over every cell."""
    letters, widths = np.frombuffer(text.encode(), np.uint8), WIDEN * np.arange(len(text) + 1)
    row, inserting, best = np.zeros(len(text) + 1, int), np.full(len(text) + 1, OPEN), 0
    for letter in query:
        inserting = np.maximum(inserting, row + OPEN) + WIDEN
        diagonal = row[:-1] + np.where((letters == ord(letter)) & (letter != "N"), MATCH, MISMATCH)
        row = np.maximum(np.maximum(np.append(0, diagonal), inserting), 0)
        row[1:] = np.maximum(row[1:], np.maximum.accumulate(row - widths)[:-1] + widths[1:] + OPEN)
        best = max(best, row.max())
    return best


def replay(row, query, sequence):
    """Check every figure of a row against its CIGAR and the genome."""
    part, text = query[row.query_start : row.query_end], sequence[row.start : row.end]
    part = reverse_complement(part) if row.strand == "-" else part
    done = read = score = matches = columns = 0
    for digits, kind in re.findall(r"(\d+)(\D)", row.cigar):
        size = int(digits)
        if kind in "=X":
            pairs = zip(part[done : done + size], text[read : read + size], strict=True)
            assert {one == other and one in "ACGT" for one, other in pairs} == {kind == "="}
        score += {"=": MATCH * size, "X": MISMATCH * size}.get(kind, OPEN + WIDEN * size)
        done, read = done + size * (kind != "D"), read + size * (kind != "I")
        matches, columns = matches + size * (kind == "="), columns + size
    assert (done, read, score) == (len(part), row.end - row.start, row.score)
    assert abs(row.identity - 100 * matches / columns) < 0.001
    assert abs(row.coverage - 100 * len(part) / len(query)) < 0.001
