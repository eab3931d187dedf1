"""Gives genomes names that tell them apart."""

import re
from array import array
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice, pairwise
from pathlib import Path

import xxhash

from genodb._app.archive.names import listing
from genodb._app.formats.recognise import holds_variants
from genodb._app.formats.sequences.names import sequence_name
from genodb._app.formats.sequences.records import READ_SIZE, headers_of, split_records
from genodb._app.formats.spool import Spool
from genodb._app.formats.streams import read_fully
from genodb._app.operations.adding.folders import (
    ACCESSION,
    COPIES,
    TOOLS,
    File,
    PassedOver,
    is_common,
    is_named_as_genes,
)
from genodb._app.operations.adding.uploads import Upload, peek
from genodb.errors import InvalidInputError, TooLargeError

_BAD_INPUT = (InvalidInputError, TooLargeError)
_ASSEMBLED = re.compile("(?i)contigs|scaffolds|assembly|consensus")


def name_files(
    uploads: list[Upload], limit: int, passed: PassedOver, warn: Callable[[str], None]
) -> list[Upload]:
    """A file keeps its name, unless another has it, or it is a folder's lone contigs.fasta or the like."""
    every = [File.of(upload) for upload in uploads]
    groups = _by_name([file for file in every if not file.upload.named and file.kind != "variants"])
    names: dict[File, str] = {}
    dropped: set[File] = set()
    only = len(groups) == 1
    found = {name: _originals(group, limit) for name, group in groups.items()}
    copied = _copies_across_folders(found, limit)
    for name, group in groups.items():
        originals = dict.fromkeys(group, copied[name]) if name in copied else found[name]
        distinct = list(dict.fromkeys(originals.values()))
        for file, one in zip(distinct, _tell_apart(name, distinct, only), strict=True):
            names[file] = one if one == name or one not in groups else f"{one}~2"  # Another file has that.
        for copy in (file for file in group if originals[file] is not file):
            if copy.upload.folder:
                dropped.add(copy)
                passed.add(COPIES, copy.upload.label)
            else:  # It was asked for, so it is reported, as unchanged.
                names[copy] = names[originals[copy]]
    _warn_of_names(names, warn)
    kept = (file for file in every if file not in dropped)
    return [replace(file.upload, name=names.get(file, file.upload.name)) for file in kept]


def _by_name(files: list[File]) -> dict[str, list[File]]:
    stems, neighbours = Counter(file.stem for file in files), Counter(file.folders for file in files)
    groups = defaultdict(list)
    for file in files:
        lone = file.upload.folder is not None and neighbours[file.folders] == 1
        by_folder = is_common(file.stem) and (lone or stems[file.stem] > 1)
        groups[(by_folder and _folder_name(file)) or file.upload.name].append(file)
    return dict(groups)


def _folder_name(file: File) -> str | None:
    """The nearest that tells it apart, up to the folder that was given, or past that if it is a tool's."""
    root = file.upload.folder
    below = len(file.folders) if root is None else file.upload.label.removeprefix(root).strip("/").count("/")
    for steps, name in enumerate(reversed(file.folders)):
        if not is_common(name):
            return name
        if steps >= below and not re.search(TOOLS, name, re.IGNORECASE):
            break
    return None


def _originals(group: list[File], limit: int) -> dict[File, File]:
    """For each file of one name, itself or the file beside it of which it is a copy."""
    beside = defaultdict(list)
    for file in group:
        beside[file.folders].append(file)
    originals = {file: file for file in group}
    for files in beside.values():
        if _are_alike(files, limit, bases_only=all(file.upload.folder for file in files)):
            originals |= dict.fromkeys(files, files[0])
    return originals


def _copies_across_folders(found: dict[str, dict[File, File]], limit: int) -> dict[str, File]:
    """The names whose files, in several folders, are copies of one, and that file.

    Two isolates may well have one sequence. So no file is a copy if its folder is what names it: if each of
    those folders holds no other name, or they differ in some other file, as in one segment of a virus.
    """
    groups = {name: list(dict.fromkeys(originals.values())) for name, originals in found.items()}
    held = Counter(file.folders for files in groups.values() for file in files)
    differing: set[tuple[str, ...]] = set()  # folders
    firsts, sure = {}, set()
    for name, files in groups.items():
        first = min(files, key=lambda file: len(file.isolate))
        if all(set(first.isolate) <= set(file.isolate) for file in files):
            sure.add(name)
        elif len(groups) == 1 or is_common(first.stem) or all(held[file.folders] == 1 for file in files):
            continue
        if _are_alike(files, limit, bases_only=False):
            firsts[name] = first
        else:
            differing.update(file.folders for file in files)
    return {
        name: first
        for name, first in firsts.items()
        if name in sure or not differing.issuperset(file.folders for file in groups[name])
    }


def _are_alike(files: list[File], limit: int, *, bases_only: bool) -> bool:
    if len(files) == 1:
        return True
    digests = (_digest(file.upload, limit, bases_only) for file in files)
    first = next(digests)
    return first is not None and all(digest == first for digest in digests)


def _digest(upload: Upload, limit: int, bases_only: bool) -> bytes | None:
    if upload.size is None:
        return None
    with suppress(*_BAD_INPUT), upload.open() as source:
        digest, text = xxhash.xxh3_128(), upload.text(source, limit)
        for record in split_records(text) if bases_only else [text]:
            piece = read_fully(record, READ_SIZE)
            piece = re.sub(rb">[^\r\n]*", b">", piece, count=1) if bases_only else piece
            while piece:
                digest.update(piece.translate(None, b"\r\n").upper() if bases_only else piece)
                piece = record.read(READ_SIZE)
        return digest.digest()
    return None


def _tell_apart(name: str, group: list[File], only: bool) -> list[str]:
    """By the nearest folders that differ. They replace a name that is the `only` one, or common."""
    depth = max(len(file.folders) for file in group)
    paths = [("",) * (depth - len(file.folders)) + file.folders for file in group]
    levels: list[int] = []
    distinct = 1
    for level in reversed(range(depth)):
        if (count := len({tuple(path[at] for at in (level, *levels)) for path in paths})) > distinct:
            levels, distinct = [level, *levels], count
    names = []
    for file, path in zip(group, paths, strict=True):
        parts = [path[level] for level in levels if path[level] and path[level] != name]
        if not (parts and name == file.stem and (only or is_common(name))):
            parts.append(name)
        names.append("_".join(parts))
    return names


def _warn_of_names(names: dict[File, str], warn: Callable[[str], None]) -> None:
    if changed := [file for file, name in names.items() if name != file.upload.name]:
        more = f", and likewise {len(changed) - 1:,} more" if len(changed) > 1 else ""
        warn(
            f"{changed[0].upload.label!r} is named {names[changed[0]]!r}{more}, "
            "since a file's own name would not tell it apart"
        )
    for file, name in names.items():
        if (
            name == file.stem
            and (file.folders or file.upload.folder)
            and is_common(name)
            and _ASSEMBLED.search(name)
        ):
            warn(
                f"{file.upload.label!r} is named {name!r}, as other isolates may be; "
                "give --name, or add all such files at once to name each after its folder"
            )
    genes = [file.upload.label for file in names if not file.upload.folder and is_named_as_genes(file)]
    if 0 < len(genes) < len(names):  # as from a shell's *.fna
        warn(f"genes are taken as genomes, since they were named: {listing(genes)}; add their folder instead")
    accessions = {found[0] for name in names.values() if (found := ACCESSION.match(name))}
    refseq = {one.partition(".")[0][3:] for one in accessions if one.startswith("GCF")}
    if twins := sorted(one for one in accessions if one[:3] == "GCA" and one.partition(".")[0][3:] in refseq):
        warn(
            f"both the GenBank and the RefSeq (GCF) copy of {listing(twins)} are stored; "
            "remove one of each pair, or they count twice"
        )


def note_shared_words(
    uploads: list[Upload], spool: Path, limit: int, warn: Callable[[str], None]
) -> list[Upload]:
    """Finds the first words that different headers share, and warns of headers that repeat.

    It takes 16 bytes for each record.
    """
    import numpy as np

    store = Spool(spool)
    uploads = [upload if upload.size is not None else _kept(upload, store, limit) for upload in uploads]
    words, wholes = array("q"), array("q")
    for upload in uploads:
        for header in _headers(upload, limit):
            parts = header.split() or [b""]
            words.append(hash(parts[0]))
            wholes.append(hash(tuple(parts)))
    order = np.lexsort((np.frombuffer(wholes, np.int64), np.frombuffer(words, np.int64)))
    firsts, seconds = (np.frombuffer(column, np.int64)[order] for column in (words, wholes))
    if len(repeats := seconds[1:][seconds[1:] == seconds[:-1]]):
        every = ((one.label, header) for one in uploads for header in _headers(one, limit))
        places = (pair for pair in every if hash(tuple(pair[1].split() or [b""])) == repeats[0])
        for (first, header), (second, _) in islice(pairwise(places), 1):
            warn(
                f"headers repeat, as {sequence_name(header)[:80]!r} does in {first!r} and {second!r} "
                f"({len(repeats):,} in all), and each gives only one genome; if they are different isolates, "
                "give them their own headers, or add a file for each without --split"
            )
    hashes = set(firsts[1:][(firsts[1:] == firsts[:-1]) & (seconds[1:] != seconds[:-1])].tolist())
    if not hashes:
        return uploads
    headers = (header for upload in uploads for header in _headers(upload, limit))
    shared = frozenset(sequence_name(one) for one in headers if hash((one.split() or [b""])[0]) in hashes)
    return [replace(upload, shared_words=shared) for upload in uploads]


def _kept(pipe: Upload, spool: Spool, limit: int) -> Upload:
    """A pipe whose first headers have spaces is spooled, so that it can be read twice."""
    pipe, start = peek(pipe, 1 << 20)
    if not re.search(rb"(?<![^\r\n])>\S*[ \t]+\S", start or b""):
        return pipe
    try:
        with pipe.open() as source:
            kept = spool.keep(source, limit=limit)
    except _BAD_INPUT as error:
        return pipe.refused(error)
    return replace(pipe, open=kept.part, size=kept.size)


def _headers(upload: Upload, limit: int) -> Iterator[bytes]:
    if upload.size is None:
        return
    with suppress(*_BAD_INPUT), upload.open() as source:  # A bad file is reported when its turn comes.
        if not holds_variants(text := upload.text(source, limit)):
            yield from headers_of(text)
