"""Finds a file's first header, or says what the file is if not FASTA."""

import re

from genodb._app.formats.sequences._cuts import LINE_LIMIT, count_lines, find_header
from genodb._app.formats.streams import Input, Readable, read_fully
from genodb.errors import InvalidInputError

UTF8_MARK = b"\xef\xbb\xbf"
CONVERT = "convert it to FASTA"
UNPACK = "unpack it and give the FASTA files inside"
FETCH = "the download may have failed, so fetch it again"
ASSEMBLE = "genodb stores assembled genomes, so assemble the reads or make a consensus"
APPLY = "add it without a name, as with `genodb add FILE` or POST /v1/genomes, to store its samples"

# How a file starts, what it then is, and the remedy. `re` compiles them on first use.
SIGNATURES = (
    (rb"PK\x03\x04|PK\x05\x06", "a zip archive", UNPACK),
    (rb"(?s:.{257})ustar[\0 ]", "a tar archive", UNPACK),
    (rb"7z\xbc\xaf|Rar!\x1a", "a 7z or RAR archive", UNPACK),
    (rb"BAM\x01", "BAM", ASSEMBLE),
    (rb"CRAM[\x01-\x04]", "CRAM", ASSEMBLE),
    (rb"@(?:HD|SQ|RG|PG|CO)\t|[!-=?-~]+\t\d+\t\S+\t\d+\t\d+\t(?:\*|\d+[MIDNSHP=X])", "SAM", ASSEMBLE),
    (
        rb"@[^\r\n]*[\r\n][A-Za-z.\s]*(?:(?<=[\r\n])\+|\Z)",
        "FASTQ",
        f"{ASSEMBLE} (`seqkit fq2fa` only converts)",
    ),
    (rb"BCF[\x02\x04]", "BCF", APPLY),
    (rb"##fileformat=VCF|#CHROM\tPOS", "VCF", APPLY),
    (rb"##gff-version", "GFF", "add the FASTA that it annotates, which may follow its ##FASTA line"),
    (rb"LOCUS +\S+ +\d+ (?:bp|aa)|(?s:.*?)[\r\n]ORIGIN\s+1 |LOCUS {7}\S", "GenBank", CONVERT),
    (rb"ID {3}\S", "EMBL", CONVERT),
    (
        rb"CLUSTAL[ W(]|# STOCKHOLM|#NEXUS|##maf|#FormatVersion Mauve"
        rb"|\d+ +\d+\s*[\r\n]\S+ +[-ACGTNacgtn]{10}",
        "an alignment",
        "save it as FASTA, and add that with --split --ungap",
    ),
    (rb"H\tVN:Z:|S\t\S+\t[ACGTacgt]{20}", "GFA", "add the assembler's FASTA, or use `gfatools gfa2fa`"),
    (rb"(?i)<(?:!doctype html|html|head|body|!--|meta|title|script|div|pre|h1)", "HTML", FETCH),
    (rb"<\?xml", "XML or HTML", FETCH),
    (rb'\{\s*"', "JSON", FETCH),
    (rb"version https://git-lfs", "a Git LFS pointer", "run `git lfs pull`"),
    (rb"\x43\x27\x41\x1a|\x1a\x41\x27\x43", "2bit", "convert it with twoBitToFa"),
    (rb"%PDF-|\{\\rtf|\xd0\xcf\x11\xe0", "a PDF, RTF or Office document", "save it as plain text"),
)
HEAD_SIZE = 1 << 16
# The first line that shows a format. Any of them may have a title above it, and VCF is none of them.
FIRST_RECORD = (
    rb"(?<![^\r\n])(?:(?P<FASTA>[ \t]*>)|(?P<GenBank>LOCUS +\S+ +\d+ (?:bp|aa)|LOCUS {7}\S)"
    rb"|(?P<EMBL>ID {3}\S[^\r\n]*(?:;|[\r\n]+(?:XX|AC|SQ)))|##fileformat=VCF|#CHROM\t"
    rb"|(?P<GFF>##gff-version|(?:[^\t\r\n]+\t){3}\d+\t\d+\t[^\t\r\n]+\t[-+.?]\t[012.]\t))"
)
BINARY = rb"[\0-\x08\x0e-\x19\x1c-\x1f]"
BARE_SEQUENCE = rb"(?i)(?:\A|(?<=[\r\n]))[ACGTUN]{30}[A-Z*.-]*[ \t]*(?:[\r\n]|\Z)"


def read_start(source: Readable, size: int, first_line: int = 1) -> tuple[bytes, int, int]:
    """At least `size` bytes if there are so many, and the offsets of the first header's line and `>`."""
    text = read_fully(source, size)
    if text.startswith(b">"):
        return text, 0, 0
    if len(text) == size:
        text = read_fully(source, LINE_LIMIT + 1, text)
    start = text[: LINE_LIMIT + 1]
    line, mark = find_header(start, 0, True)
    refuse_other_formats(start)
    title = start[:line] if mark >= 0 else start
    if re.search(BINARY, title):
        raise InvalidInputError("this is binary data, not FASTA; check that it is the right file")
    content = title.removeprefix(UTF8_MARK)
    bare = re.search(BARE_SEQUENCE, content)
    if bare or (mark < 0 and re.fullmatch(rb"(?i)\s*[ACGTUN][ACGTUN\s]*", content)):
        number = first_line + (count_lines(content[: bare.start()]) if bare else 0)
        raise InvalidInputError(
            f"line {number} is sequence with no header; put a line such as `>name` before it"
        )
    if mark >= 0:
        return text, line, mark
    if len(text) > LINE_LIMIT:
        raise InvalidInputError("this is not FASTA: no line in its first 1 MiB starts with `>`")
    if not content.strip():
        raise InvalidInputError("the file is empty; check the step that made it")
    raise InvalidInputError(f"this is not FASTA: no line starts with `>`, and line 1 is {_excerpt(content)}")


def bundle_kind(start: bytes) -> str | None:
    """`zip` or `tar`, from a file's first 512 bytes."""
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return "zip"
    return "tar" if start[257:265] in (b"ustar\x0000", b"ustar  \0") else None


def sequence_format(start: bytes) -> str | None:
    """The name of a format that holds genomes, from a file's first HEAD_SIZE bytes."""
    if start.startswith((b"\x43\x27\x41\x1a", b"\x1a\x41\x27\x43")):
        return "2bit"
    if start.startswith(b"BCF"):
        return None
    found = re.search(FIRST_RECORD, start.removeprefix(UTF8_MARK))
    return found.lastgroup if found else None


def holds_variants(source: Input) -> bool:
    return starts_variants(source.peek(64))


def starts_variants(start: bytes) -> bool:
    return (
        start.removeprefix(UTF8_MARK).lstrip().startswith((b"##fileformat=VCF", b"#CHROM\tPOS", b"BCF\x02"))
    )


def refuse_other_formats(start: bytes) -> None:
    """Raise if a file that starts so is in a known format other than FASTA."""
    content = start.removeprefix(UTF8_MARK).lstrip()
    if content.startswith(b">"):
        return
    line = 1 + count_lines(start[: len(start) - len(content)])
    for signature, kind, remedy in SIGNATURES:
        if re.match(signature, content):
            place = "" if re.search(BINARY, content[:512]) else f" (line {line})"
            raise InvalidInputError(f"this is {kind}, not FASTA{place}; {remedy}")


def describe_stray_byte(rest: bytes, line: int) -> str:
    """Why the text cannot go on with `rest`."""
    if rest.startswith(b">"):
        return (
            f"line {line} has a `>` after sequence; if files were joined, put a line break before that header"
        )
    if re.match(BINARY, rest):
        return f"line {line} holds binary data (byte 0x{rest[0]:02X}), not FASTA; the file may be damaged"
    if rest.startswith((b"+", b"@")):
        return f"line {line} looks like FASTQ, not FASTA: it has {_excerpt(rest)}; remove the reads"
    if rest.startswith(b"<"):
        return f"line {line} looks like HTML, not FASTA: it has {_excerpt(rest)}; {FETCH}"
    if rest[:1].isdigit():
        return f"line {line} has digits, as GenBank and quality files do: {_excerpt(rest)}; remove them"
    return (
        f"line {line} has {_excerpt(rest)}, but a sequence holds only letters, `-`, `*` and `.`; "
        "write N for an unknown base, and `-` for a gap"
    )


def _excerpt(text: bytes) -> str:
    return repr(text[:30].splitlines()[0].decode(errors="replace"))
