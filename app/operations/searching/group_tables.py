"""Carriers, size and frequency for each group of genomes."""

import json
from collections.abc import Iterable, Iterator

from genodb._app.archive.conditions import Groups
from genodb._app.formats.tables.sheets import write_sheet
from genodb._app.runtime.arrays import Integers

_FIELDS = ["query", "group", "carriers", "size", "frequency"]


def group_counts(groups: Groups, carriers: Integers) -> dict[str, dict[str, float]]:
    """The fields of a `genodb.models.GroupCount` for each group."""
    return {
        label: {"carriers": found, "size": size, "frequency": round(found / size, 6)}
        for label, found, size in groups.tally(carriers)
    }


def group_table(groups: Groups, queries: Iterable[tuple[str, Integers]], as_json: bool) -> Iterator[bytes]:
    """A row for each query and group. `queries` are names, each with the ids of its carriers."""
    heading = b"" if as_json else write_sheet([_FIELDS])
    for name, carriers in queries:
        rows = [
            {"query": name, "group": label, **one} for label, one in group_counts(groups, carriers).items()
        ]
        if as_json:
            yield "".join(json.dumps(row, separators=(",", ":")) + "\n" for row in rows).encode()
        else:
            yield heading + write_sheet(map(str, row.values()) for row in rows)
        heading = b""
    yield heading
