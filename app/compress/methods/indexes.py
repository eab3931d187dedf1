"""Builds the indexes of the papers' methods. Trees are the references' own files; the rest live in memory."""

from collections.abc import Sequence
from functools import partial

from genodb._app.compress.methods._indexes import Index, KmerChains, OtherLetters
from genodb._app.compress.methods._suffixes import SuffixTable, TreePart
from genodb._app.compress.methods._text import Text
from genodb._app.compress.methods.allowance import Allowance
from genodb._app.compress.methods.method import Source
from genodb._app.index.budget import LONGEST_STEP, OVERLAP
from genodb._app.runtime.container import Container
from genodb.errors import InvalidInputError

KMER_LENGTHS = {"KMER": 16, "HIRGC": 20}
BYTES_PER_BASE = 7  # of a suffix array while it is sorted, or of k-mer chains, and the bases


def build_indexes(
    kind: str, references: Sequence[Source], texts: Sequence[Text], allowance: Allowance
) -> list[Index]:
    """`kind` is CST, ESA, or one of KMER_LENGTHS. The indexes come in the order in which to ask them."""
    if kind == "CST":
        indexes = _open_trees(references, texts, allowance)
    else:
        require_memory(BYTES_PER_BASE * sum(len(text.bases) for text in texts), allowance)
        indexes = [
            _build_part(kind, text, number, start)
            for number, text in enumerate(texts)
            for start in range(0, len(text.bases), LONGEST_STEP)
        ]
    shortest = KMER_LENGTHS.get(kind, 1)
    return indexes + [OtherLetters(text, at, shortest) for at, text in enumerate(texts) if text.by_letter]


def require_memory(size: int, allowance: Allowance) -> None:
    if size > allowance.indexes:
        raise InvalidInputError(
            f"this method needs {size:,} bytes for its index, and may take {allowance.indexes:,}; "
            f"give --memory {(2 * size >> 20) + 1}M, "
            "or use the method default, low-memory or ADAPTIVE"
        )


def _build_part(kind: str, text: Text, number: int, start: int) -> Index:
    end = min(start + LONGEST_STEP, len(text.bases))
    if kind == "ESA":
        return SuffixTable(text, number, start, end, OVERLAP)
    return KmerChains(text, number, start, end, KMER_LENGTHS[kind])


def _open_trees(references: Sequence[Source], texts: Sequence[Text], allowance: Allowance) -> list[Index]:
    trees = []
    for number, reference in enumerate(references):
        for tree in reference.index.parts:
            trees.append((number, tree))
            tree.container.release_pages()
    size = sum(tree.container.size for _, tree in trees) + sum(one.container.size for one in references)
    return [
        TreePart(
            texts[number],
            number,
            tree.matcher,
            tree.container.size,
            None
            if allowance.may_map(size)
            else partial(_release, tree.container, references[number].container),
        )
        for number, tree in trees
    ]


def _release(*containers: Container) -> None:
    for container in containers:
        container.release_pages()
