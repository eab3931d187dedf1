"""How people write an oligo: its ends, its dyes, and the name that stands beside it on a line."""

import re
from collections import Counter
from itertools import groupby
from typing import NamedTuple

from genodb.errors import InvalidInputError

COMMENT = re.compile(r"(?:^|\s);.*|\s#\s.*")
_PRIME = "['`\u2018\u2019\u2032\u00b4\u02b9\u02bc]"
_DASHES = str.maketrans(dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-") | {"\u200b": None})
_LABEL = (
    r"(?:[35]?6?-?FAM|HEX|VIC|TET|JOE|ROX|NED|ABY|JUN|Cy[0-9.]+|TAMRA|BHQ-?[0-3]?|BBQ|MGB|NFQ|MGBNFQ|QSY|i?ZEN"
    r"|TAO|3?IABkFQ|IBFQ|Dabcyl|Biotin|Phos|TexasRed|(?:ATTO|Quasar)[0-9]{3})"
)
# Suppliers write a base that has no letter, or a dye, in brackets or between slashes.
_INOSINE = re.compile(r"(?i)/[35i]deoxyI/|[\[({](?:d?I|Ino(?:sine)?)[\])}]")
_DYES = re.compile(
    rf"(?i)^(?:{_LABEL}-)+|(?:-{_LABEL}){{1,4}}$|-?[\[(/]{_LABEL}[\])/]-?|-i?(?:ZEN|TAO)-"
    r"|^/5(?!Me|deoxy)[\w-]{2,12}/|/3(?!Me|deoxy|dd|InvdT)[\w-]{2,12}/$"
)
_CHOICE = re.compile(r"(?i)[\[(]([ACGT](?:/?[ACGT]){1,3})[\])]")
_CODES = "?ACMGRSVTWYHKDBN"  # by set: bit 0 is A, 1 is C, 2 is G and 3 is T
_STRAY = re.compile("[^ACGTURYSWKMBDHVNIacgturyswkmbdhvni]")
_GENE = re.compile("[A-Za-z][a-z]{2}[A-Z]{1,2}")  # gyrA
_AS_N = str.maketrans("Ii", "Nn")


class Place(NamedTuple):
    sequence: str
    start: int
    end: int


class Oligo(NamedTuple):
    line: int
    name: str | None
    sequence: str  # empty for a row of BED that has only its `place`
    side: str | None = None  # forward, reverse or probe, where more than its name says so
    group: str = ""  # its assay or target
    place: Place | None = None


def bare_bases(text: str) -> str:
    """From 5' to 3', without spaces, marks of ends or dyes. What is not understood stays, to be refused."""
    text = "".join(text.split())
    if text.isalpha():
        return text
    text = text.translate(_DASHES)
    ends = re.fullmatch(rf"(?:\(?([35])(?:{_PRIME}\)?-?|-))?(.*?)(?:(?:-?\(?([35]){_PRIME}\)?)|-3)?", text)
    assert ends
    if ends[1] and ends[1] == ends[3]:
        return text
    bases = _CHOICE.sub(_code, _DYES.sub("", _INOSINE.sub("I", ends[2])))
    if re.fullmatch(r"(?:[A-Za-z]{3}-){3,}[A-Za-z]{1,3}", bases):
        bases = bases.replace("-", "")
    return bases[::-1] if ends[1] == "3" or ends[3] == "5" else bases


def _code(choice: re.Match[str]) -> str:
    if "/" not in choice[1] and choice[0][0] == "(":  # It marks a restriction site.
        return choice[0]
    return _CODES[sum(1 << "ACGT".index(base) for base in set(choice[1].upper()) - {"/"})]


def checked_bases(text: str, line: int, name: str | None) -> str:
    """With N for inosine."""
    bases = bare_bases(text)
    if stray := _STRAY.search(bases):
        raise InvalidInputError(
            f"line {line}: {name[:80] if name else 'the sequence'} has {stray[0]!r} at position "
            f"{stray.end()}; use A, C, G, T, U, I or IUPAC codes"
        )
    if not bases:
        raise InvalidInputError(
            f"{name[:80] if name else 'the row'} at line {line} has no sequence; give it one or remove it"
        )
    return bases.translate(_AS_N) if "I" in bases or "i" in bases else bases


def is_bases(text: str) -> bool:
    return bool(bases := bare_bases(text)) and not _STRAY.search(bases)


def plain_share(text: str) -> float:
    letters = bare_bases(text).upper()
    return sum(map(letters.count, "ACGTUN")) / max(len(letters), 1)


def looks_like_oligo(text: str) -> bool:
    """Loosely, so that one with a typing error is refused, and not taken for a heading or a name."""
    letters = bare_bases(text).upper()
    if len(letters) >= 10 and not _STRAY.search(letters):
        return True
    plain = sum(map(letters.count, "ACGTU"))
    return len(letters) >= 6 and 10 * plain > 7 * len(letters) and (plain >= 10 or letters.isalpha())


def is_gene_name(word: str) -> bool:
    return _GENE.fullmatch(word) is not None


def names_alternate(lines: list[str]) -> bool:
    """Whether they are FASTA that has lost its `>`: a name on one line, and its bases on the next."""
    names, sequences = lines[::2], lines[1::2]
    if len(names) != len(sequences) or not all(len(one) >= 15 and is_bases(one) for one in sequences):
        return False
    if any(len(name) > 5 and looks_like_oligo(name) for name in names):
        return False
    return len(names) > 1 and any(not is_bases(name) or _is_name(name, sequences[0], False) for name in names)


def split_name(text: str, named: bool | None) -> tuple[str, list[str], str]:
    """What stands before the bases on a line, their words, and what follows.

    Names such as gyrA and cat are spelt in IUPAC codes. `named` settles `CAT ACGT...` one way or the other.
    """
    words = re.sub(r"(?<=\S)[:=](?=[A-Za-z]{10})|(?<=\S)[:=](?=5\D)", " ", text).split()
    size, times = Counter(map(len, words)).most_common(1)[0] if words else (0, 0)

    def fits(word: str) -> bool:
        in_step = times > 2 and len(word) == size and word.isalpha() and plain_share(word) > 0.6
        return in_step or not _STRAY.search(bare_bases(word).strip("-")) or looks_like_oligo(word)

    runs = [list(run) for fit, run in groupby(range(len(words)), lambda at: fits(words[at])) if fit]
    if not runs:
        return text, [], ""
    run = max(runs, key=lambda run: sum(len(words[at]) for at in run))
    first, end = run[0], run[-1] + 1
    if len(words) == end - first == 2 and (at := _plain_name(words)) is not None:
        if named is None:
            raise _in_doubt(words[at])
        if named:
            return words[at], [words[1 - at]], ""
    while end - first > 1 and _is_name(words[first], words[first + 1], True if first else named):
        first += 1
    last = words[end - 1]
    if end - first > 1 and last[0] != "N" and _is_name(last, words[end - 2], False):
        end -= 1
    return " ".join(words[:first]).rstrip(":= "), words[first:end], " ".join(words[end:])


def _plain_name(words: list[str]) -> int | None:
    """Which of two may be a name such as GATA. Fewer letters are a PAM, and more a restriction site."""
    for at, (word, other) in enumerate((words, words[::-1])):
        is_plain = re.fullmatch("(?i)[ACGTU][ACGTUN]{3,4}", word) and not is_gene_name(word)
        if is_plain and other.isalpha() and len(other) > (10 if at else 5):
            return at
    return None


def _in_doubt(word: str) -> InvalidInputError:
    return InvalidInputError(f"{word} may be a name or bases; put a tab beside it, or remove the space")


def _is_name(word: str, neighbour: str, named: bool | None) -> bool:
    """Of a word in IUPAC codes, at one end of others."""
    if not word.isalpha() or len(word) > 12:
        return False
    if is_gene_name(word) or not bare_bases(neighbour).strip("-") or re.match(f"5{_PRIME}", neighbour):
        return not re.match(f"-?3{_PRIME}|-$", neighbour)
    other_case = (word.isupper(), word.islower()) != (neighbour.isupper(), neighbour.islower())
    if len(word) == len(neighbour) and not other_case:
        return False
    if plain_share(word) < 1:
        return len(word) <= (10 if len(neighbour) > 10 else 6) or plain_share(word) < 0.5
    if other_case and len(word) <= 3:
        return True
    if len(neighbour) <= 10:
        return False
    if named is None and len(word) <= 5:
        raise _in_doubt(word)
    return bool(named) and len(word) <= 10
