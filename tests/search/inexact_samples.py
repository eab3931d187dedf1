"""Slow, plain methods that inexact searches are compared with, and the means to compare."""

import re
from collections import Counter
from random import Random

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from genodb._app.search.inexact import listing, matches, stretches
from genodb._app.search.inexact import search as inexact
from genodb._app.search.primers import products as pcr
from genodb._app.search.query import LETTERS
from genodb._app.search.scope import Scope
from tests.search.engine_samples import Folder, fasta, rows
from tests.strands import reverse_complement


def plain(text):
    return re.sub("[^ACGT]", "N", text.upper())


def agrees(code, letter):
    return letter != "N" and bool(LETTERS.index(code) & LETTERS.index(letter))


def misses(code, text):
    table = np.ones(256, np.int32)
    table[[ord(letter) for letter in "ACGT" if agrees(code, letter)]] = 0
    return table[np.frombuffer(text.encode(), np.uint8)]


def sequences_of(genomes):
    for genome, sequences in sorted(genomes.items()):
        for number, text in enumerate(sequences):
            if text:
                yield genome, f"s{number}", plain(text)


def naive_places(text, pattern, budget, circular):
    """(start, end, edits) of each range that beats all others with its start, and all with its end."""
    size, longest = len(text), len(pattern) + budget
    if circular and size < len(pattern) - budget:
        return []
    turns = -(-2 * longest // size) if circular else 0
    text = text * (2 * turns + 1)
    # costs[length][start] is edits * 1000 + gaps, for the whole table at once.
    gaps = 1001 * np.arange(longest + 1, dtype=np.int32)[:, None]
    costs = gaps + np.zeros(len(text), np.int32)
    wrong = {
        code: sliding_window_view(1000 * misses(code, text + "N" * (longest - 1)), len(text))
        for code in pattern
    }
    paired = np.empty_like(costs[1:])
    for code in pattern:  # In place, since a sanitizer maps fresh pages for each large array.
        np.add(costs[:-1], wrong[code], out=paired)
        costs += 1001
        np.minimum(costs[1:], paired, out=costs[1:])
        costs -= gaps
        np.minimum.accumulate(costs, out=costs)
        costs += gaps
    ranges = sorted(
        (int(costs[length, start]), length, start)
        for length, start in np.argwhere(costs < 1000 * (budget + 1)).tolist()
        if start + length <= len(text)
    )
    starts, ends, places = set(), set(), []
    for cost, length, start in ranges:
        if start not in starts and start + length not in ends and 0 <= start - turns * size < size:
            places.append((start - turns * size, start - turns * size + length, cost // 1000))
        starts.add(start)
        ends.add(start + length)
    return places


def naive_sites(text, pattern, budget, circular):
    if len(text) < len(pattern):
        return []
    text += text[: len(pattern) - 1] * circular
    count = len(text) - len(pattern) + 1
    errors = sum(misses(code, text)[at : at + count] for at, code in enumerate(pattern))
    return [(at, at + len(pattern), int(errors[at])) for at in np.flatnonzero(errors <= budget).tolist()]


def piece(text, start, end, reverse):
    bases = (text * ((end - start) // len(text) + 2))[start % len(text) :][: end - start]
    return reverse_complement(bases) if reverse else bases


def detailed(batches):
    return [
        (*row, *details)
        for hits in batches
        for row, *details in zip(
            rows([hits]), *(column.tolist() for column in hits.details.values()), strict=True
        )
    ]


def check_counts_and_pages(make, expected):
    assert make().total() == len(expected)
    ids, counts = make().counts()
    assert dict(zip(ids.tolist(), counts.tolist(), strict=True)) == Counter(row[0] for row in expected)
    found, after = [], None
    while page := list(make().hits(after, len(expected) // 3 + 1)):
        found += rows(page)
        after = [
            int(column[-1]) for column in (page[-1].genome, page[-1].position, page[-1].reverse, page[-1].tie)
        ]
    assert found == [row[:5] for row in expected]


def spoiled_query(random, genomes, length, changes):
    texts = [text for _, _, text in sequences_of(genomes)]
    text = random.choice(texts)
    near = [found.start() for found in re.finditer("N[ACGT]|[ACGT]N|$", text)]
    start = random.choice([random.randrange(len(text)), random.choice(near) - random.randint(0, length)])
    query = [
        random.choice("ACGT") if letter == "N" else letter for letter in piece(text, start, start + length, 0)
    ]
    for _ in range(changes):
        at = random.randrange(len(query))
        query[at] = random.choice(["", query[at] + random.choice("ACGT"), random.choice("ACGTNRY")])
    query = "".join(query) or "A"
    return reverse_complement(query) if random.random() < 0.5 else query


def shrink(monkeypatch):
    for module in stretches, inexact, matches:
        monkeypatch.setattr(module, "MOST_SEEDS", 60)
    monkeypatch.setattr(stretches, "STRETCH_BASES", 200)
    monkeypatch.setattr(stretches, "TASK_BASES", 3000)
    monkeypatch.setattr(stretches, "MOST_ROWS", 1500)
    monkeypatch.setattr(matches, "MOST_KEPT", 5)
    monkeypatch.setattr(pcr, "MOST_UNSIFTED", 0)
    monkeypatch.setattr(listing, "DETAIL_BASES", 5000)


def store(tmp_path, reference, genomes, packed=True):
    folder = Folder(tmp_path)
    blob = folder.loose([fasta(sequences) for sequences in genomes], [folder.reference(fasta([reference]))])
    return Scope(
        [(folder.cut_pack(Random(len(genomes[0][0])), blob) if packed else blob, np.arange(len(genomes)))]
    )
