"""Finds the names and the sequences in a table of queries or primers, with headings or without."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import filterfalse, islice

from genodb._app.formats.sequences.oligos import (
    COMMENT,
    Oligo,
    Place,
    bare_bases,
    checked_bases,
    is_bases,
    is_gene_name,
    looks_like_oligo,
    names_alternate,
    plain_share,
    split_name,
)
from genodb._app.formats.sequences.regions import bed_interval
from genodb._app.formats.tables.sheets import Grid, NoSuchTableError, Row
from genodb._app.formats.tables.sides import role_of, side_of
from genodb.errors import InvalidInputError

_ROWS_TRIED = 1000
_SEQUENCE = re.compile(
    r"(?i)seq|primer|probe|oligo|quer[yi]|motif|site|guide|spacer|barcode|index|bases|k-?mer|[dr]na|5.{1,6}3"
)
_NOT_SEQUENCE = re.compile(r"(?i)(?<![a-z])(name|id|gene|target|pool|note|comment)s?$|[a-z]name$")
_NAME = re.compile(r"(?i)(?<![a-z])(name|pair|assay|id)(?![a-z])|(oligo|primer|sequence|seq)name")
_NOT_NAME = re.compile(r"(?i)plate|well|pool|order|project|customer|user|tube|scale|purif")
_GROUP = re.compile(r"(?i)(?<![a-z])(pair|assay|target|gene|amplicon|locus|set|region|marker)(?![a-z])")
_NUMBER = re.compile(r"[-+0-9.,%]*")
_WELL_OR_NUMBER = re.compile(rf"[A-P][0-9]{{1,2}}|{_NUMBER.pattern}")
_MARKDOWN = re.compile(r"[-:= ]+|```\w*")


class OligoTable:
    """`columns` hold sequences, and `rows` are those below the headings, each a dictionary by column."""

    def __init__(self, grid: Grid, pairs: bool = False) -> None:
        """With `pairs`, two long words on a line are two sequences."""
        self._warnings = grid.warnings
        rows = [row for row in grid.rows if not _MARKDOWN.fullmatch("".join(row[1]))]
        self.scheme = _read_scheme(rows)
        if self.scheme:
            return
        data = [cells for _, cells in rows if not _is_comment(cells)]
        if not any(any(cells[1:]) for cells in data):
            rows = _split_lines(rows, pairs)
        self._find_columns(rows, pairs)

    def oligos(self) -> list[Oligo]:
        if self.scheme:
            return self.scheme
        if len(self.columns) == 1:
            return list(self._one_a_row())
        named, found = self.name_column(), []
        for line, row in self.rows:
            for number, column in enumerate(self.columns, 1):
                if row.get(column, "").strip("-") or not any(row.get(one) for one in self.columns):
                    label = "_".join(self.headings.get(column, str(number)).split())
                    name = f"{row[named]}_{label}" if row.get(named) else None
                    found.append(Oligo(line, name, self.bases(line, row.get(column, ""), name)))
        return found

    def bases(self, line: int, cell: str, name: str | None) -> str:
        return checked_bases(_without_label(cell)[1], line, name)

    def name_column(self) -> int:
        """-1 if there is none."""

        def merit(column: int) -> tuple[bool, ...]:
            heading, cells = self.headings.get(column, ""), self._cells(column)
            fitting = not _NOT_NAME.search(heading)
            if len(self.columns) > 1:
                return fitting, bool(_NAME.search(heading)), bool(cells)
            worded = not all(map(_WELL_OR_NUMBER.fullmatch, cells))
            sides = {role.side for cell in cells if (role := role_of(cell)) and not side_of(cell)}
            distinct = len(set(cells)) == len(self.rows[:_ROWS_TRIED])
            return (
                fitting and bool(cells) and not (self.headings and _are_sides(cells)),
                bool(re.search("(?i)name", heading)) and distinct,
                distinct and {"forward", "reverse"} <= sides,
                bool(_NAME.search(heading)),
                bool(_SEQUENCE.search(heading) or _GROUP.search(heading)) and worded,
                worded,
                distinct,
            )

        def is_figure(column: int) -> bool:
            """Such as a Tm."""
            heading = self.headings.get(column, "")
            return (
                column > 0 and not _NAME.search(heading) and all(map(_NUMBER.fullmatch, self._cells(column)))
            )

        return max(filterfalse(is_figure, self._others), key=merit, default=-1)

    def _cells(self, column: int) -> list[str]:
        return [row[column] for _, row in self.rows[:_ROWS_TRIED] if row.get(column)]

    def _find_columns(self, rows: list[Row], pairs: bool) -> None:
        data = [(at, cells) for at, (_, cells) in enumerate(rows[:_ROWS_TRIED]) if not _is_comment(cells)]
        holding = {at: [c for c, cell in enumerate(cells) if _holds_oligo(cell)] for at, cells in data}
        if not any(holding.values()):  # short motifs
            holding = {at: _likeliest_motif(cells) for at, cells in data}
        first = next((at for at, columns in holding.items() if columns), None)
        if first is None:
            wanted = "a forward and a reverse primer" if pairs else "its bases or IUPAC codes"
            line, cells = rows[data[-1][0] if data else 0] if rows else (1, [""])
            raise NoSuchTableError(
                f"no sequence was found: line {line} has {' '.join(cells)[:60]!r}; "
                f"give FASTA, or rows of a name and {wanted}"
            )
        full = [columns for at, columns in holding.items() if columns and sum(map(bool, rows[at][1])) > 1]
        counts = Counter(column for columns in full or holding.values() for column in columns)
        columns = sorted(column for column in counts if 2 * counts[column] >= max(counts.values()))
        above = [dict(enumerate(cells)) for _, cells in rows[:first]]
        headed = [at for at, row in enumerate(above) if any(_is_heading(row.get(c, "")) for c in columns)]
        # Below a title that has such a word, the headings are the fuller row.
        at = max(headed, key=lambda at: sum(map(bool, above[at].values())), default=first - 1)
        while not headed and at >= 0 and all(is_bases(above[at].get(c, "")) for c in columns):
            at -= 1
        if not headed and at >= 0 and not _is_comment(rows[at][1]):
            self._warnings.append(f"line {rows[at][0]} has no sequence, and was taken for headings")
        self.headings = above[at] if at >= 0 else {}
        skipped = [cells for _, cells in rows[: at + 1]]
        body = [row for row in rows[at + 1 :] if not _is_comment(row[1]) and row[1] not in skipped]
        self.rows = [(line, dict(enumerate(cells))) for line, cells in body if not self._is_note(line, cells)]
        if self.headings and all(len(cells) == len(self.headings) + 1 and cells[-1] for _, cells in body):
            self.headings = {0: "name"} | {at + 1: text for at, text in self.headings.items()}  # as R writes
        self.columns = self._narrowed(columns, counts)
        for column in sorted(counts.keys() - set(self.columns)):
            beside = (
                line for line, row in self.rows if row.get(self.columns[0]) and _is_long(row.get(column, ""))
            )
            self._warnings += [
                f"line {line} has a sequence in column {column + 1}, which was not read"
                for line in islice(beside, 1)
            ]
        width = max((len(row) for _, row in self.rows), default=0)
        self._others = [column for column in range(width) if column not in self.columns]

    def _narrowed(self, columns: list[int], counts: Counter[int]) -> list[int]:
        """Without columns of names such as GATAD, and with a column of probes that few rows have."""
        wanted = [column for column in counts if side_of(self.headings.get(column, ""))]
        columns = sorted({*columns, *wanted})
        kept = [column for column in columns if not _NOT_SEQUENCE.search(self.headings.get(column, ""))]
        columns = kept or columns
        longest = {
            column: max(map(len, map(bare_bases, self._cells(column))), default=0) for column in columns
        }
        if max(longest.values()) >= 12:
            columns = [column for column in columns if longest[column] >= 10 or column in wanted]
        plain = [
            one for one in columns if re.fullmatch(r"(?i)seq(uence)?\W*(5.*)?", self.headings.get(one, ""))
        ]
        return plain if len(plain) == 1 and not wanted else columns

    def _is_note(self, line: int, cells: list[str]) -> bool:
        filled = [cell for cell in cells if cell]
        if note := len(filled) == 1 and len(filled[0].split()) > 2 and not _holds_oligo(filled[0]):
            self._warnings.append(f"line {line} has no sequence, and was taken for a note")
        return note

    def _one_a_row(self) -> Iterator[Oligo]:
        """A paper's table names a target once, and has the sides in a column or before the bases."""
        column, named = self.columns[0], self.name_column()
        others = [one for one in self._others if one != named and self._cells(one)]
        sided = next((one for one in others if _are_sides(self._cells(one))), -1)
        grouped = next((one for one in others if _GROUP.search(self.headings.get(one, ""))), -1)
        names = Counter(row.get(named, "") for _, row in self.rows)
        shared = "" in names or len(names) < len(self.rows)
        name, group, headed = "", "", side_of(self.headings.get(column, ""))
        for line, row in self.rows:
            cell, filled = row.get(column, ""), [text for text in row.values() if text]
            if not cell and len(filled) == 1 and looks_like_oligo(filled[0]):
                yield Oligo(line, None, checked_bases(filled[0], line, None))
                continue
            if not (cell or row.get(named) or row.get(sided) or any(map(looks_like_oligo, filled))):
                continue  # an empty well
            label = row.get(sided) or _without_label(cell)[0]
            side, group = side_of(label), row.get(grouped) or group
            name = row.get(named) or (name if side else label)
            whole = "_".join(filter(None, [name, label])) if side and shared else name
            yield Oligo(line, whole or None, self.bases(line, cell, whole), side or headed, group)


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith(("#", ";"))


def _are_sides(cells: list[str]) -> bool:
    sides = set(map(side_of, cells))
    return len(sides) > 1 and None not in sides


def _is_heading(cell: str) -> bool:
    return bool(_SEQUENCE.search(cell) or side_of(cell.lstrip("#")) or (" " in cell and role_of(cell)))


def _holds_oligo(cell: str) -> bool:
    return looks_like_oligo(cell) or (len(cell) > 10 and looks_like_oligo(_without_label(cell)[1]))


def _is_long(cell: str) -> bool:
    return len(cell) >= 15 and looks_like_oligo(cell)


def _likeliest_motif(cells: list[str]) -> list[int]:
    fitting = [
        at
        for at, cell in enumerate(cells)
        if is_bases(cell) and not (_is_heading(cell) or is_gene_name(cell))
    ]
    fitting = [at for at in fitting if len(cells[at]) > 2 or plain_share(cells[at]) == 1]
    return sorted(fitting, key=lambda at: (cells[at].isupper(), len(cells[at]), plain_share(cells[at])))[-1:]


def _without_label(cell: str) -> tuple[str, str]:
    """`F: ACGT...` as its two parts."""
    if cell.isalpha():
        return "", cell
    label, words, rest = split_name(cell, False)
    if not words or rest or any(map(looks_like_oligo, label.split())):
        return "", cell
    return label, " ".join(words)


def _split_lines(rows: list[Row], pairs: bool) -> list[Row]:
    """Lines that have only spaces between their parts, as cells: a name, then sequences."""
    lines = [(line, text) for line, cells in rows if (text := COMMENT.sub("", cells[0]).strip())]
    uncommented = [row for row in lines if row[1][0] != "#"]
    if names_alternate([text for _, text in uncommented]):
        named_rows = zip(uncommented[::2], uncommented[1::2], strict=True)
        return [(line, [name.rstrip(":"), bases]) for (_, name), (line, bases) in named_rows]
    tried = (split_name(text, False) for _, text in lines[:_ROWS_TRIED] if text[0] != "#")
    named = any((name or rest) and looks_like_oligo("".join(words)) for name, words, rest in tried)
    split: list[Row] = []
    for line, text in lines:
        try:
            name, words, rest = split_name(text, named or None) if text[0] != "#" else (text, [], "")
        except InvalidInputError as error:
            raise InvalidInputError(f"line {line}: {error}") from None
        if any(map(looks_like_oligo, f"{name} {rest}".split())) and words:
            name, words, rest = "", [text], ""  # to be refused, with the letter that is wrong
        if not split and len(lines) > 1 and _is_heading(text) and not looks_like_oligo("".join(words)):
            headings = text.split()
            split.append((line, headings if len(headings) > 1 else ["", text]))
        elif not words or is_gene_name(text):
            split.append((line, [text]))
        else:
            apart = (pairs or name) and all(len(bare_bases(word)) > 10 for word in words)
            cells = [name or rest, *(words if apart else [" ".join(words)])]
            if not cells[0] and split and len(split[-1][1]) == 1 and not _is_comment(split[-1][1]):
                cells[0] = split.pop()[1][0].rstrip(":")  # the name on the line above
            split.append((line, cells))
    return split


def _read_scheme(rows: list[Row]) -> list[Oligo]:
    """A BED file: sequence, start, end, name, pool, strand, and perhaps the bases. Otherwise nothing."""
    lines = [
        (line, cells if any(cells[1:]) else cells[0].split())
        for line, cells in rows
        if not _is_comment(cells) and not cells[0].startswith(("track ", "browser "))
    ]
    if lines and re.search("(?i)start", "".join(lines[0][1][1:2])):
        if any(map(_is_heading, lines[0][1][3:6])):
            return []
        lines = lines[1:]
    if not lines or len(cells := lines[0][1]) < 3 or not (cells[1].isdecimal() and cells[2].isdecimal()):
        return []
    if any(map(looks_like_oligo, cells[:6])) or int(cells[1][:20]) >= int(cells[2][:20]):
        return []
    found = []
    for line, cells in lines:
        one, row = bed_interval(line, cells), dict(enumerate(cells))
        name = row.get(3) or one.region
        role, side = role_of(name), {"+": "forward", "-": "reverse"}.get(one.strand)
        if role and side and re.match("LEFT|RIGHT", role.label) and role.side != side:
            raise InvalidInputError(
                f"line {line}: {name[:80]} has the strand {one.strand}; correct one of them"
            )
        bases = checked_bases(row[6], line, name) if re.search("[A-Za-z]", row.get(6, "")) else ""
        place = Place(one.sequence, one.start, one.end)
        found.append(Oligo(line, name, bases, side or (role and role.side), place=place))
    return found
