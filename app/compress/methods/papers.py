"""The papers' methods: a parser over indexes, and for the 30 configurations a graph and an extension."""

import threading
from collections.abc import Callable, Sequence
from itertools import product
from typing import NamedTuple

from genodb._app.compress._blocks import Blocks
from genodb._app.compress.methods._extension import extend_left, extend_right
from genodb._app.compress.methods._finders import Finder, GraphFinder, LocalFinder
from genodb._app.compress.methods._indexes import Index
from genodb._app.compress.methods._links import Links, anchors, edges
from genodb._app.compress.methods._matches import Matches
from genodb._app.compress.methods._parser import Parser
from genodb._app.compress.methods._text import References, Text
from genodb._app.compress.methods._turning import turn_back, turn_raw
from genodb._app.compress.methods.allowance import Allowance
from genodb._app.compress.methods.indexes import build_indexes, require_memory
from genodb._app.compress.methods.method import Method, Source
from genodb._app.formats.sequences.fasta import Frame
from genodb._app.runtime._bases import Bases
from genodb._app.runtime._buffers import Longs

GRAPH_GENOMES = 10
GRAPH_COPIES = 4  # while the graph grows: the old table, the new one, and the edges that wait
SHORTEST_JUMP = 16  # A shorter match elsewhere is chance, and costs more to store than its bases.
EXTENSIONS = {"L": extend_left, "R": extend_right}


class Configuration(NamedTuple):
    kind: str  # of index
    finder: str
    extension: str


CONFIGURATIONS = {
    "_".join(parts): Configuration(*parts)
    for parts in product(("CST", "ESA", "KMER"), ("BASE", "LOMA", "SUCC", "POSI"), "NLR")
    if parts[0] != "KMER" or parts[1] in ("BASE", "LOMA")
}


def text_of(frame: Frame) -> Text:
    return Text(frame.bases, frame.layout.marks.array(), frame.layout.masks.array())


def on_both_strands(blocks: Blocks, parser: Parser, sources: Sequence[Bases], shortest: int = 0) -> Blocks:
    """The papers match one strand, which would leave half the contigs of a draft assembly raw."""
    turned = turn_raw(blocks)
    if not len(turned):
        return blocks
    return turn_back(blocks, parser.parse(Text(turned)).blocks(sources, 0, len(turned), shortest), sources)


class Parsing(Method):
    """HIRGC, ADAPTIVE or MINMATCH."""

    def __init__(
        self,
        references: Sequence[Source],
        allowance: Allowance,
        index: str,
        parser: Callable[[References, list[Index]], Parser],
    ) -> None:
        super().__init__(references, allowance)
        texts = [Text(reference.bases) for reference in references]
        self._parser = parser(References(texts), build_indexes(index, references, texts, allowance))

    def factorize(self, frame: Frame) -> Blocks:
        sources = self.sources()
        blocks = self._parser.parse(text_of(frame)).blocks(sources, 0, len(frame.bases))
        return on_both_strands(blocks, self._parser, sources)

    @property
    def index_bytes(self) -> int:
        return sum(index.size for index in self._parser.indexes)


class MultiReference(Method):
    """One of the 30 configurations. Give `texts` to compare with the references letter by letter."""

    def __init__(
        self,
        references: Sequence[Source],
        allowance: Allowance,
        configuration: Configuration,
        texts: Sequence[Text] = (),
    ) -> None:
        super().__init__(references, allowance)
        index, self._finder, extension = configuration
        texts = texts or [Text(reference.bases) for reference in references]
        indexed = len(texts) if extension == "N" else 1
        self._references = References(texts)
        self._indexes = build_indexes(index, references[:indexed], texts[:indexed], allowance)
        self._graph = Links()
        self._parser = self._new_parser()
        self._extend = EXTENSIONS.get(extension) if len(texts) > 1 else None
        lists: list[Longs] = []
        for number in range(indexed, len(texts)):
            lists.append(anchors(self._parser.parse(texts[number]), number))
            require_memory(20 * sum(map(len, lists)) + len(texts[number].bases) // 4, allowance)
            references[number].container.release_pages()
        self._anchors = Links(lists)
        self._waiting: list[Longs] = []
        self._genomes_to_learn = GRAPH_GENOMES if self._finder in ("SUCC", "POSI") else 0
        self._graph_room = allowance.indexes // 4 // GRAPH_COPIES
        self._lock = threading.Lock()

    def match(self, genome: Text) -> Matches:
        matches = self._parser.parse(genome)
        if self._genomes_to_learn and self._graph_room > 0:
            links = edges(matches, self._finder == "POSI")
            with self._lock:
                self._graph_room -= 8 * len(links)
                if self._graph_room > 0:
                    self._waiting.append(links)
        return self._extend(matches, self._references, self._anchors) if self._extend else matches

    def blocks(self, matches: Matches, start: int, end: int) -> Blocks:
        sources = self.sources()
        blocks = matches.blocks(sources, start, end, SHORTEST_JUMP)
        return on_both_strands(blocks, self._parser, sources, SHORTEST_JUMP)

    def factorize(self, frame: Frame) -> Blocks:
        return self.blocks(self.match(text_of(frame)), 0, len(frame.bases))

    def end_genome(self) -> None:
        with self._lock:
            if self._waiting:
                self._graph = Links(self._waiting, self._graph)
                self._parser = self._new_parser()
                self._waiting = []
            self._genomes_to_learn = max(0, self._genomes_to_learn - 1)

    @property
    def index_bytes(self) -> int:
        return sum(index.size for index in self._indexes) + self._graph.size + self._anchors.size

    def _new_parser(self) -> Parser:
        if self._finder in ("SUCC", "POSI"):
            return GraphFinder(self._references, self._indexes, self._graph, self._finder == "POSI")
        return (LocalFinder if self._finder == "LOMA" else Finder)(self._references, self._indexes)
