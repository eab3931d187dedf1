"""Reads primer pairs: from a row for each pair, or from single primers, which are paired by name."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import islice, product

from genodb._app.formats.sequences.oligos import Oligo
from genodb._app.formats.sequences.queries import layout_of, read_fasta
from genodb._app.formats.streams import Input
from genodb._app.formats.tables.oligo_tables import OligoTable
from genodb._app.formats.tables.sheets import Grid, read_table
from genodb._app.formats.tables.sides import Role, role_of
from genodb.errors import InvalidInputError, TooLargeError
from genodb.models.requests import MOST_PAIRS, NamedPair

_HEADINGS = (
    re.compile(r"(?i)(?<![a-z])(forward|fwd|for|fw|f|left|sense)(primer|seq|(?![a-z]))"),
    re.compile(r"(?i)(?<![a-z])(reverse|rev|rv|r|right|anti-?sense)(primer|seq|(?![a-z]))"),
)
Primer = tuple[Oligo, Role]


def read_pairs(
    source: Input, spell: Callable[[list[Oligo]], list[Oligo]], warnings: list[str]
) -> list[NamedPair]:
    """`spell` gives their bases to the primers of a BED file that has none."""

    def from_table(grid: Grid) -> list[NamedPair]:
        table = OligoTable(grid, pairs=True)
        if table.scheme or len(table.columns) == 1:
            return _limited(_pair_by_name(spell(table.oligos()), grid.warnings))
        return _limited(_pair_by_row(table))

    if layout_of(source) != "fasta":
        return read_table(source, from_table, warnings)
    # The side may follow the name, as in `>N1 forward`.
    oligos = [
        one._replace(name=one.name if role_of(one.name or "") else one.group, group="")
        for one in islice(read_fasta(source), 3 * MOST_PAIRS + 1)
    ]
    return _limited(_pair_by_name(oligos, warnings))


def _limited(pairs: Iterator[NamedPair]) -> list[NamedPair]:
    if len(listed := list(islice(pairs, MOST_PAIRS + 1))) > MOST_PAIRS:
        raise TooLargeError(f"there are over {MOST_PAIRS:,} primer pairs; split the file")
    return listed


def _pair_by_row(table: OligoTable) -> Iterator[NamedPair]:
    """Headings say which columns are forward and reverse. Otherwise they are the only two."""
    forward, reverse = (
        [column for column in table.columns if words.search(table.headings.get(column, "").replace("_", " "))]
        for words in _HEADINGS
    )
    forward = [column for column in forward if column not in reverse]
    if len(forward) == len(reverse) == 1:
        columns = forward + reverse
    elif len(columns := table.columns) > 2:
        raise InvalidInputError(
            f"{len(columns)} columns hold sequences; give one the heading `forward` and one `reverse`"
        )
    named = table.name_column()
    for line, row in table.rows:
        primers, name = [], row.get(named) or None
        for side, column in zip(("forward", "reverse"), columns, strict=True):
            if not row.get(column):
                raise InvalidInputError(f"line {line} has no {side} primer; add it")
            primers.append(table.bases(line, row[column], f"the {side} primer"))
        yield name, primers[0], primers[1]


def _pair_by_name(oligos: list[Oligo], warnings: list[str]) -> Iterator[NamedPair]:
    if len(oligos) > 3 * MOST_PAIRS:
        raise TooLargeError(f"there are over {3 * MOST_PAIRS:,} primers; split the file")
    distinct = {(one.name, one.sequence.upper()): one for one in oligos}.values()  # An order may repeat one.
    left: list[Primer] = []
    probes: list[Primer] = []
    for one in distinct:
        role = role_of(one.name or "")
        if role is None or (one.side not in (None, role.side) and role.side != "probe"):
            role = Role(one.name or "", one.side or "", "", one.name or "")
        (probes if role.side == "probe" else left).append((one, role))
    if probes:
        warnings.append(
            f"probes are no part of a pair, and were left out: {len(probes)}, such as {probes[0][0].name}"
        )
    if not left:
        raise InvalidInputError("there are only probes; give each pair a forward and a reverse primer")
    found: list[tuple[int, Iterator[NamedPair]]] = []
    for key in _same_name, _same_target, _same_but_for_position:
        left.sort(key=lambda primer: primer[0].line)
        groups = defaultdict(list)
        for primer in left:
            groups[key(primer)].append(primer)
        left = []
        for shared, group in groups.items():
            forward, reverse = (
                [one for one in group if one[1].side == side] for side in ("forward", "reverse")
            )
            if key is _same_name and forward and reverse:
                found.append((group[0][0].line, _combinations(forward, reverse)))
                left += [one for one in group if not one[1].side]
            elif shared is not None and _are_in_twos(group):
                twos = zip(forward, reverse, strict=True)
                found += [(one.line, _odd_pair(one, other, warnings)) for (one, _), (other, _) in twos]
            else:
                left += group
    left.sort(key=lambda primer: primer[0].line)
    if not found and len(left) == 2 and (sides := [role.side for _, role in left]).count(sides[0] or "?") < 2:
        first, second = left[::-1] if sides[0] == "reverse" or sides[1] == "forward" else left
        found, left = [(0, _odd_pair(first[0], second[0], warnings))], []
    if left:
        raise _unpaired(*left[0])
    for _, pairs in sorted(found, key=lambda one: one[0]):
        yield from pairs


def _are_in_twos(group: list[Primer]) -> bool:
    sides = [role.side for _, role in group]
    return all(set(sides[at : at + 2]) == {"forward", "reverse"} for at in range(0, len(sides), 2))


def _same_name(primer: Primer) -> str | None:
    return re.sub(r"[-_. ]+", "_", primer[1].pair.casefold())


def _same_target(primer: Primer) -> str | None:
    return primer[0].group or None


def _same_but_for_position(primer: Primer) -> str | None:
    """As 16S_27F and 16S_1492R are."""
    name = re.fullmatch(
        r"(?i)(|.*[^0-9])(?:[0-9]{2,7}|[0-9]{3,7}[-_])(?:f|fw|fwd|r|rv|rev)", (primer[0].name or "")[:300]
    )
    return name and name[1].casefold()


def _combinations(forward: list[Primer], reverse: list[Primer]) -> Iterator[NamedPair]:
    """F1 goes with R1 where both sides have the same versions. Otherwise each goes with each."""
    name, sides = forward[0][1].pair, (forward, reverse)
    versions = [sorted(role.version.casefold() for _, role in side) for side in sides]
    # In a tiling scheme, the number before the side is the amplicon, and what follows marks a spare primer.
    tiling = re.search(r"_[0-9]+$", name) and forward[0][1].label.upper().startswith("LEFT")
    if len(forward) > 1 and versions[0] == versions[1] and not tiling:
        ordered = (sorted(side, key=lambda primer: primer[1].version.casefold()) for side in sides)
        for (one, role), (other, _) in sorted(zip(*ordered, strict=True), key=lambda pair: pair[0][0].line):
            yield "_".join(filter(None, [name, role.version])) or None, one.sequence, other.sequence
        return
    ordered = (sorted(side, key=lambda primer: bool(primer[1].version)) for side in sides)
    for number, ((one, role), (other, other_role)) in enumerate(product(*ordered)):
        label = f"{name}:{role.label}+{other_role.label}".lstrip(":") if number or not name else name
        yield label, one.sequence, other.sequence


def _odd_pair(forward: Oligo, reverse: Oligo, warnings: list[str]) -> Iterator[NamedPair]:
    name = f"{forward.name}+{reverse.name}" if forward.name and reverse.name else None
    if name and not (forward.group and forward.group == reverse.group):
        warnings.append(
            f"{forward.name} and {reverse.name} were taken for a pair, although their names differ"
        )
    yield name, forward.sequence, reverse.sequence


def _unpaired(oligo: Oligo, role: Role) -> InvalidInputError:
    name = (oligo.name or "the primer")[:80]
    if role.side:
        other = "reverse" if role.side == "forward" else "forward"
        return InvalidInputError(
            f"line {oligo.line}: {name} has no {other} primer of the same name; add one, or remove it"
        )
    return InvalidInputError(
        f"line {oligo.line}: {name} is of no pair; name a forward and a reverse primer as N1_F and N1_R, "
        "or put them on one row"
    )
