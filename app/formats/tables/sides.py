"""What a primer's name says: `N1_F2` is the forward primer of N1, in its version 2."""

import re
from typing import NamedTuple

_WORDS = {
    "forward": "5['\u2019\u2032]$|forward|forw|fwd|for|fw|fp|f|left|l|sense|upstream|up",
    "reverse": "3['\u2019\u2032]$|reverse|rev|rvs|rv|rp|r|right|anti[-_ ]?sense|downstream|down|dn",
    "probe": "probe|prb|pr|pb|p|tm",
}
_ANY = "|".join(f"(?P<{side}>{words})" for side, words in _WORDS.items())
_ALONE = re.compile(rf"(?i)(?<![a-z])(?:{_ANY})(?:[-_. ]?(?:primer|oligo|sequence|seq))?(?![a-z])")
_JOINED = re.compile(
    r"(?i)(?:(?P<forward>forward|fwd|for|fw|f)|(?P<reverse>reverse|rev|rv|r))(?=[0-9]*$)|(?P<probe>probe)"
)
_VERSION = re.compile(r"(?i)(?:[-_. ]*(?:alt|v|mod|new|deg)?[0-9]*[a-e]?){0,2}")
_EDGES = "-_.:/()[] "


class Role(NamedTuple):
    pair: str
    side: str
    version: str
    label: str  # the name from its side on


def role_of(name: str) -> Role | None:
    """The last word for a side counts, since F, L and P are genes too."""
    name = name[:300]
    found = [*_ALONE.finditer(name)]
    # In `F_gyrA_P1` and `N1_R_P2`, what follows is a pool or plate, but `RSV_F_P` is the probe of F.
    if len(found) > 1 and re.fullmatch(r"(?i)p[0-9]+", name[found[-1].start() :]):
        found.pop()
    if not (word := found[-1] if found else _JOINED.search(name)):
        return None
    before, after = name[: word.start()].strip(_EDGES), name[word.end() :].strip(_EDGES)
    if _VERSION.fullmatch(after):
        return Role(before, str(word.lastgroup), after, name[word.start() :])
    return Role(f"{before}_{after}".strip("_"), str(word.lastgroup), "", word[0])


def side_of(cell: str) -> str | None:
    """Of a cell that holds nothing else."""
    word = _ALONE.fullmatch(cell.strip(_EDGES))
    return word and word.lastgroup
