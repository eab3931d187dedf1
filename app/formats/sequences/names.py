"""Names of sequences, from their headers."""

import re

UNNAMED = "unnamed"
MOST_WARNINGS = 5
LONGEST_NAME = 255
# A strain's name ends in its year, which here comes only after a space: A/Hong Kong/1/1968.
CUT_STRAIN = re.compile(
    rb"(?!\S*/\d+(?:-\d+)*[\s|(])"  # The first word is whole.
    rb"(?!.*\s\d\d?/\d\d?/\d)"  # The year is a date's.
    rb"\S+\s[^|=\[]*/(?:(?:19|20)\d\d|\d\d(?=[|(]|\s*$))(?![\d/])"
)
# Controls and separators would break a line of TSV, or drive a terminal.
UNPRINTABLE = re.compile("[\0-\x1f\x7f-\x9f\u2028\u2029]")


def decode_text(text: bytes) -> str:
    """UTF-8, or else Windows-1252, which covers Latin-1."""
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("cp1252", "replace")


def sequence_name(header: bytes) -> str:
    """The first word of a header that has lost its `>`."""
    words = header.split(None, 1)
    if not words:
        return UNNAMED
    name = decode_text(words[0])
    return name if name.isprintable() else UNPRINTABLE.sub("\ufffd", name)


def record_name(header: bytes, shared_words: frozenset[str] = frozenset()) -> str:
    """As a genome: the first word, or the whole header if others share that or it is half a strain's name."""
    name = sequence_name(header)
    if name in shared_words or ("/" in name and CUT_STRAIN.match(header.lstrip()[:1000])):
        whole = UNPRINTABLE.sub("\ufffd", decode_text(b" ".join(header.split())))
        return whole[:LONGEST_NAME].rstrip() or name
    return name


def sequence_names(headers: bytes) -> tuple[list[str], list[str]]:
    """A distinct name for each header, closed by a line feed, and warnings about those that repeat."""
    names = [sequence_name(header) for header in headers.split(b"\n")[:-1]]
    taken = set(names)
    if len(taken) == len(names):
        return names, []
    copies: dict[str, int] = {}
    warnings: list[str] = []
    repeats = len(names) - len(taken)
    for index, name in enumerate(names):
        copies[name] = copies.get(name, 0) + 1
        if copies[name] > 1:
            while f"{name}~{copies[name]}" in taken:
                copies[name] += 1
            names[index] = f"{name}~{copies[name]}"
            if len(warnings) < MOST_WARNINGS:
                warnings.append(
                    f"the sequence name {name} repeats, so sequence {index + 1} is {names[index]}"
                )
    if repeats > len(warnings):
        warnings.append(f"{repeats - len(warnings):,} more repeated names were numbered in the same way")
    return names, warnings
