"""A genome's file as FASTA, whatever its format."""

import re
from collections.abc import Iterator

from genodb._app.formats.recognise import HEAD_SIZE, sequence_format
from genodb._app.formats.streams import Input, Lookahead, Pieces, Readable, read_fully

READ_SIZE = 1 << 20
# What has no positions: a header, or the comment that may end any line.
_NOT_SEQUENCE = re.compile(rb"([>;][^\r\n]*)")


class GenomeInput(Input):
    """GenBank, EMBL, GFF3 and 2bit are converted. With `ungap`, an alignment loses its gaps."""

    def __init__(self, raw: Readable, limit: int | None = None, ungap: bool = False) -> None:
        super().__init__(raw, limit)
        self._ungap, self._line = ungap, 1

    @property
    def line(self) -> int:
        """The line of the file on which the text starts."""
        self.peek(0)
        return self._line

    def _open(self) -> Lookahead:
        source = super()._open()
        kind = sequence_format(source.peek(1 if source.peek(1) == b">" else HEAD_SIZE))
        if kind and kind != "FASTA":
            # What is skipped counts towards the limit too.
            source = Lookahead(Pieces(self._convert(Input(source, self._limit), kind)))
            lost = "" if kind == "2bit" else ", and its annotations are not kept"
            self.warnings.append(f"the file is {kind}: its sequence is stored as FASTA{lost}")
        if kind and self._ungap:
            source = Lookahead(Pieces(_without_gaps(Input(source, self._limit))))
        return source

    def _convert(self, source: Readable, kind: str) -> Iterator[bytes]:
        from genodb._app.formats.sequences.flat_files import flat_file_as_fasta, gff_as_fasta
        from genodb._app.formats.sequences.two_bit import two_bit_as_fasta

        if kind == "GFF":
            self._line, pieces = gff_as_fasta(source)
            return pieces
        return two_bit_as_fasta(source) if kind == "2bit" else flat_file_as_fasta(source, kind)


def _without_gaps(source: Readable) -> Iterator[bytes]:
    """Only `-` and `.` go, so every line keeps its number, and a file with no gaps stays as it is."""
    in_text, in_title = False, True
    while piece := read_fully(source, READ_SIZE):
        parts = _NOT_SEQUENCE.split(b";" * in_text + piece)
        was_in_text, in_text = in_text, len(parts) > 1 and not parts[-1]
        for number in range(0, len(parts), 2):
            in_title = in_title and not (number and parts[number - 1].startswith(b">"))
            if not in_title:
                parts[number] = parts[number].translate(None, b"-.")
        yield b"".join(parts)[was_in_text:]
