"""Decides which columns of VCF files are one sample, and what it is called.

Files that share a sample's name are mostly its chromosomes. But many callers give every isolate one name,
such as `unknown`, so the files' names and the ranges of their records have a say too.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from genodb._app.archive.names import listing
from genodb._app.operations.adding.calls import Calls
from genodb._app.store.genome import Sequences
from genodb.models.files import stem_and_kind

Parts = tuple[str, ...]  # of a path

# What callers write where they were told no name, and what pipelines call every isolate's files.
STAND_IN = re.compile(
    r"(?i)|-|stdin|unknown|unnamed|default|none|null|sm|(unnamed|my)?_?sample(_?(1|name|id))?|tumou?r|normal"
    r"|aln|align(ed|ments?)|mapp(ed|ing)|reads|sorted|in(put)?|out(put)?|bams?|results?"
    r"|snps|calls(_to_(ref|draft))?|variants|merge_output|medaka|lofreq"
)
_PATH = re.compile(r"(?i)^([/\\]|~/|[a-z]:[/\\]|-$)|(^|[/\\])\.\.?[/\\]|\.(bam|cram|sam)$")
_STEPS = re.compile(
    r"(?i)([._](sort(ed)?|dedup|markdup|rmdup|recal|bqsr|(primer)?trimmed))*\.(bam|cram|sam)$"
)
_PIECE = r"(part|chunk|shard)[._-]?\d+|\d+-scattered|(snps?|snvs?|indels?|g)$"


class File(NamedTuple):
    label: str
    calls: Calls


class Isolate(NamedTuple):
    name: str  # empty if nothing names it
    columns: list[tuple[File, int]]


def isolates_in(files: Sequence[File], sequences: Sequences, warn: Callable[[str], None]) -> list[Isolate]:
    """In the order in which their samples first appear."""
    columns: dict[str, dict[File, int]] = defaultdict(dict)
    for file in files:
        for number, sample in enumerate(file.calls.samples):
            columns[sample][file] = number
    paths = [sample for sample in columns if _PATH.search(sample)]
    usable = dict(zip(paths, _names([_parts(_STEPS.sub("", path)) for path in paths]), strict=True))
    keys = {file: _key(file, sequences) for file in files}
    judge = cache(lambda holders, stands_in: _judge(holders, stands_in, keys, sequences))
    found, renamed = [], []
    doubts: dict[tuple[File, ...], list[str]] = defaultdict(list)
    for sample, places in columns.items():
        name, holders = usable.get(sample, sample), tuple(places)
        stands_in = STAND_IN.fullmatch(name) is not None
        apart, doubtful = judge(holders, stands_in)
        if apart or (not sample and len(set(map(keys.get, holders))) > 1):
            groups = _groups(holders, keys)
        elif not sample or (stands_in and sample in usable):
            groups = [list(holders)]
        else:
            found.append(Isolate(name, list(places.items())))
            renamed += [f"{sample!r} is named {name!r}"] if name != sample else []
            doubts[holders] += [name] if doubtful else []
            continue
        own = _names([keys[group[0]] or _parts(stem_and_kind(group[0].label)[0]) for group in groups])
        for group, one in zip(groups, own, strict=True):
            one = f"{one}_{name}" if len(group[0].calls.samples) > 1 else one
            is_nameless = group[0].label in ("stdin", "body")
            found.append(Isolate("" if is_nameless else one, [(file, places[file]) for file in group]))
        if sample and len(groups) > 1:
            warn(
                f"the sample {sample!r} is in {len(holders):,} files that look like different isolates, "
                f"so each is named after its file: {listing(own)}; "
                "if they are one sample, join them with `bcftools concat -a`"
            )
    if renamed:
        more = f", and likewise {len(renamed) - 1:,} more" if len(renamed) > 1 else ""
        warn(f"the sample {renamed[0]}{more}, since a path is no name")
    for holders, names in doubts.items():
        if names:
            warn(
                f"{listing([file.label for file in holders])} are taken for parts of {listing(names)}, "
                "and merged; if they are different isolates, add each by itself, with --name"
            )
    return found


def _judge(
    files: Sequence[File], stands_in: bool, keys: dict[File, Parts], sequences: Sequences
) -> tuple[bool, bool]:
    """Whether files with one sample's name are different isolates; and if not, whether in doubt."""
    if len(files) == 1:
        return False, False
    clash, alike = _clash(files), len({keys[file] for file in files}) == 1
    if any(len(file.calls.samples) > 1 for file in files):
        return clash and stands_in, clash
    if alike:  # by their names, pieces of one whole
        copies = len({(file.calls.spans.tobytes(), file.calls.records.tobytes()) for file in files}) == 1
        twice = len({file.label for file in files}) < len(files)
        return (clash or twice) if stands_in else (clash and not copies), clash
    holders = np.sum([file.calls.records > 0 for file in files], axis=0)
    shared = bool((holders > 1).any()) or not all(file.calls.records.any() for file in files)
    if not stands_in:
        return clash, shared
    # Isolates with few variants may each have them on other contigs, but then on a small part of the whole.
    return shared or 2 * sequences.lengths[holders > 0].sum() < sequences.starts[-1], True


def _clash(files: Sequence[File]) -> bool:
    """Whether the ranges of two overlap, other than as a file of SNPs and one of indels do."""
    spans = sorted(
        (kind, start, end)
        for file in files
        for kind in file.calls.kinds or {"snp", "other"}
        for start, end in file.calls.spans[file.calls.records > 0].tolist()
    )
    return any(one[0] == other[0] and other[1] <= one[2] for one, other in pairwise(spans))


def _groups(files: Sequence[File], keys: dict[File, Parts]) -> list[list[File]]:
    """The files of each isolate."""
    groups: dict[Parts, list[list[File]]] = defaultdict(list)
    for file in files:
        for group in groups[keys[file]]:
            if not _clash([*group, file]) and all(one.label != file.label for one in group):
                group.append(file)
                break
        else:
            groups[keys[file]].append([file])
    return [group for alike in groups.values() for group in alike]


def _key(file: File, sequences: Sequences) -> Parts:
    """Its path, less what says which piece it is: `run/a.chr2.snps.vcf.gz` gives `run` and `a`."""
    pieces, held = _PIECE, file.calls.records.nonzero()[0]
    names = [sequences.names[held[0]]] if len(held) == 1 else sequences.names[:100] if not len(held) else []
    for name in names:
        spellings = [name, f"chr{name}"] if len(sequences.names) > 1 or not name.isdigit() else [f"chr{name}"]
        pieces += rf"|({'|'.join(map(re.escape, spellings))})([:._-]\d+[_-]\d+)?"
    piece = re.compile(rf"(?i)(^|[._-])({pieces})(?=$|[._-])")
    parts = [*_parts(file.label)[:-1], stem_and_kind(file.label)[0]]
    return tuple(filter(None, (piece.sub("", part).strip("._-") for part in parts)))


def _parts(path: str) -> Parts:
    return tuple(part for part in re.split(r"[/\\]", path) if part not in ("", ".", "..", "~", "dev"))


def _names(paths: Sequence[Parts]) -> list[str]:
    """A distinct name for each: its last part that is no stand-in, or if others have that, what differs."""
    groups = defaultdict(list)
    shared = len(paths) > 1 and len({path[:-1] for path in paths}) == 1  # That folder names none of them.
    for number, path in enumerate(paths):
        telling = [part for part in path[-3:] if not STAND_IN.fullmatch(part)]
        groups[(path if shared or not telling else telling)[-1] if path else ""].append(number)
    names = [""] * len(paths)
    for last, numbers in groups.items():
        common = set.intersection(*(set(paths[number]) for number in numbers))
        for number in numbers:
            own = [part for part in paths[number] if part not in common]
            names[number] = "_".join(own if own and len(groups) == 1 else [*own, last])
    counts: dict[str, int] = {}
    for number, name in enumerate(names):
        counts[name] = counts.get(name, 0) + 1
        names[number] += f"~{counts[name]}" if counts[name] > 1 else ""
    return names
