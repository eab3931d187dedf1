"""What tests of every folder share. None of it uses genodb, so it can judge genodb's answers."""

import random
import re
import shutil
import time

import pytest

from tests.strands import reverse_complement


def needs(program):
    return pytest.mark.skipif(shutil.which(program) is None, reason=f"needs {program}")


def wait_for(condition, seconds=60):
    end = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < end, "it never happened"
        time.sleep(0.01)
    return result


def random_bases(seed, length):
    """`seed` may be a generator, which is then drawn from."""
    chance = seed if isinstance(seed, random.Random) else random.Random(seed)
    return "".join(chance.choices("ACGT", k=length))


def fasta_of(records, width):
    """Of (header, letters) pairs."""
    return "".join(
        f">{header}\n" + "".join(text[at : at + width] + "\n" for at in range(0, len(text), width))
        for header, text in records
    ).encode()


def scan_genomes(genomes, query, strand="both"):
    """Every exact hit in {genome: {sequence: letters}}, found the slow way, in genodb's order."""
    patterns = {"+": query, "-": reverse_complement(query)}
    signs = {"both": "+-", "forward": "+", "reverse": "-"}[strand]
    return [
        (genome, sequence, start, start + len(query), sign)
        for genome, sequences in genomes.items()
        for sequence, letters in sequences.items()
        for start, sign in sorted(
            (match.start(), sign)
            for sign in signs
            for match in re.finditer(f"(?={patterns[sign]})", letters.upper())
        )
    ]
