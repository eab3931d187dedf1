"""The suffix tree beside SDSL's cst_sct3, on one text and the same patterns.

Alone: python -m benchmarks.tree COLLECTION_FOLDER
"""

import json
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from genodb._app.index.reference_index import ReferenceIndex
from genodb._app.runtime._bases import Bases
from genodb._app.runtime.arrays import Integers, Octets

DRIVER = Path(__file__).with_name("sdsl_tree.cpp")
PATTERNS = 2000
PATTERN_LENGTH = 20


@dataclass
class TreeFigures:
    build_seconds: float
    bytes_per_base: float
    microseconds_per_hit: float  # one call a pattern, the backward search included
    hits: int
    position_sum: int


@dataclass
class TreeComparison:
    bases: int
    genodb: TreeFigures
    sdsl: TreeFigures | None
    absent: str | None  # why SDSL was not measured


def read_letters(fasta: Path) -> bytes:
    """A, C, G and T alone: neither tree is given the runs of N."""
    with fasta.open("rb") as lines:
        letters = b"".join(line for line in lines if not line.startswith(b">")).upper()
    return letters.translate(None, bytes(set(range(256)) - set(b"ACGT")))


def measure_genodb(codes: Octets, starts: Integers, scratch: Path) -> TreeFigures:
    began = time.perf_counter()
    index = ReferenceIndex(Bases(codes), scratch / "reference")
    index.build()
    build_seconds = time.perf_counter() - began
    size = sum(tree.container.size for tree in index.parts)
    patterns = [np.left_shift(1, codes[start : start + PATTERN_LENGTH]) for start in starts]
    first, length = np.array([0]), np.array([PATTERN_LENGTH])
    began = time.perf_counter()  # with the first touch of each page and its checksum
    found = [index.locate(pattern, first, length)[1] for pattern in patterns]
    seconds = time.perf_counter() - began
    hits = np.concatenate(found)
    return TreeFigures(
        build_seconds, size / len(codes), seconds * 1e6 / len(hits), len(hits), int(hits.sum())
    )


def compile_driver(scratch: Path) -> str | None:
    """None once it is compiled, or else what is absent."""
    if shutil.which("g++") is None:
        return "g++ is absent"
    header = b"#include <sdsl/suffix_trees.hpp>\n"
    if subprocess.run(["g++", "-E", "-x", "c++", "-"], input=header, capture_output=True).returncode:
        return "SDSL is absent (Debian's libsdsl-dev)"
    flags = ["-std=c++17", "-w", "-O3", "-DNDEBUG", "-march=native"]  # the peer gets every advantage
    libraries = ["-lsdsl", "-ldivsufsort", "-ldivsufsort64"]
    subprocess.run(["g++", *flags, str(DRIVER), "-o", str(scratch / "driver"), *libraries], check=True)
    return None


def measure_sdsl(letters: bytes, starts: Integers, scratch: Path) -> TreeFigures:
    (scratch / "text").write_bytes(letters)
    (scratch / "patterns").write_bytes(
        b"\n".join(letters[start : start + PATTERN_LENGTH] for start in starts)
    )
    output = subprocess.check_output([scratch / "driver", "text", "patterns"], cwd=scratch)
    building, size, locating, hits, total = output.split()
    return TreeFigures(
        float(building), int(size) / len(letters), float(locating) * 1e6 / int(hits), int(hits), int(total)
    )


def compare_trees(collection: Path) -> TreeComparison:
    """Build both trees of `collection/reference.fa`, and raise unless they locate the same hits."""
    letters = read_letters(collection / "reference.fa")
    codes = np.frombuffer(letters.translate(bytes.maketrans(b"ACGT", bytes(range(4)))), np.uint8)
    starts = np.random.default_rng(0).integers(0, len(letters) - PATTERN_LENGTH + 1, PATTERNS)
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        ours = measure_genodb(codes, starts, scratch)
        absent = compile_driver(scratch)
        theirs = None if absent else measure_sdsl(letters, starts, scratch)
    if theirs and (ours.hits, ours.position_sum) != (theirs.hits, theirs.position_sum):
        raise RuntimeError(f"the trees locate different hits: {ours} and {theirs}")
    return TreeComparison(len(letters), ours, theirs, absent)


if __name__ == "__main__":
    print(json.dumps(asdict(compare_trees(Path(sys.argv[1]))), indent=2))
