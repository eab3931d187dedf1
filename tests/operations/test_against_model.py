"""Any mix of operations gives the answers of a plain model in memory."""

import io
import json
import random
import tempfile
from collections import Counter
from pathlib import Path

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from genodb._app.archive.progress import no_progress
from genodb._app.operations.adding.references import add_reference
from genodb._app.operations.cohorts.cohorts import change_cohort, delete_cohort, set_cohort
from genodb._app.operations.reading.genomes import remove_genomes
from genodb._app.operations.searching.search import search_counts
from genodb._app.operations.upkeep.compact import Compaction, compact
from genodb._app.operations.upkeep.stats import stats
from genodb._app.operations.upkeep.verify import verify
from genodb.models.requests import (
    EVERYTHING,
    CountHits,
    Selection,
)
from tests.helpers import random_bases
from tests.operations.archive_samples import (
    BASES,
    OTHER_BASES,
    OTHER_REFERENCE,
    REFERENCE,
    add_many,
    as_tuple,
    fasta,
    get,
    hits,
    names,
    open_archive,
    page,
    scan,
    sequences_in,
    variant,
)
from tests.strands import reverse_complement

SEEDS = st.integers(0, 1 << 30)
COHORTS = st.sampled_from("xyz")
REFERENCE_LISTS = [("ref",), ("ref",), ("ref",), ("other",), ("other", "ref")]
BUDGETS = st.sampled_from([10_000, 30_000, 1 << 30])
most_packs_beside_loose_blobs = Counter()


def draw_genome(chance):
    chromosome = variant(chance.randrange(20))
    cut = chance.randrange(len(chromosome))
    choices = {
        "whole": chromosome,
        "left": chromosome[:cut].lower(),
        "right": reverse_complement(chromosome[cut:]),
        "plasmid": variant(chance.randrange(5), OTHER_BASES),
        "island": BASES[:200] + random_bases(chance.randrange(3), 300) + BASES[100:400],
        "empty": "",
    }
    return fasta(tail="ACGTA", **dict(chance.sample(list(choices.items()), chance.randint(1, 3))))


class ArchiveAndModel(RuleBasedStateMachine):
    """Two open archives share the folder, as two processes would."""

    def __init__(self):
        super().__init__()
        self.folder = tempfile.TemporaryDirectory()
        self.archives = [open_archive(Path(self.folder.name), pack_memory=size) for size in (10_000, 30_000)]
        self.texts, self.cohorts = {}, {}

    def teardown(self):
        assert verify(self.archive).ok
        for archive in self.archives:
            archive.close()
        self.folder.cleanup()

    @property
    def archive(self):
        self.archives.reverse()
        return self.archives[0]

    def some_genomes(self, chance):
        return chance.sample(list(self.texts), min(len(self.texts), chance.randint(0, 4)))

    @initialize(seed=SEEDS)
    def start_with_packs_and_loose_blobs(self, seed):
        add_reference(self.archive, "ref", io.BytesIO(REFERENCE))
        add_reference(self.archive, "other", io.BytesIO(OTHER_REFERENCE))
        for step in range(5):
            self.add(seed + step, set())
            if step == 2:
                self.compact_in_tiers()

    @rule(seed=SEEDS, cohorts=st.sets(COHORTS))
    def add(self, seed, cohorts):
        chance = random.Random(seed)
        texts = {}
        for number in chance.sample(range(30), chance.randint(1, 5)):
            again = self.texts.get(f"g{number}") if chance.random() < 0.5 else None
            texts[f"g{number}"] = again or draw_genome(chance)
        report = add_many(self.archive, texts, *sorted(cohorts), references=chance.choice(REFERENCE_LISTS))
        accepted = [name for name, text in texts.items() if self.texts.get(name, text) == text]
        assert [(one.name, one.created) for one in report.genomes] == [
            (n, n not in self.texts) for n in accepted
        ]
        assert [error.status for error in report.errors] == [409] * (len(texts) - len(accepted))
        for name in accepted:
            self.texts[name] = texts[name]
            for cohort in cohorts:
                self.cohorts.setdefault(cohort, set()).add(name)

    @rule(seed=SEEDS)
    def remove(self, seed):
        leaving = self.some_genomes(random.Random(seed))
        remove_genomes(self.archive, leaving)
        for name in leaving:
            del self.texts[name]
            for members in self.cohorts.values():
                members.discard(name)

    @rule(seed=SEEDS, cohort=COHORTS, action=st.sampled_from(["set", "change", "delete"]))
    def edit_cohort(self, seed, cohort, action):
        chance = random.Random(seed)
        joining, leaving = self.some_genomes(chance), self.some_genomes(chance)
        if action == "set" or cohort not in self.cohorts:
            assert set_cohort(self.archive, cohort, joining).created == (cohort not in self.cohorts)
            self.cohorts[cohort] = set(joining)
        elif action == "change":
            change_cohort(self.archive, cohort, joining, leaving)
            self.cohorts[cohort] = self.cohorts[cohort].union(joining).difference(leaving)
        else:
            delete_cohort(self.archive, cohort)
            del self.cohorts[cohort]

    @rule()
    def compact_all(self):
        archive = self.archive
        assert not compact(archive).skipped
        rows = [view.row for view in archive.snapshot().blobs]
        assert all(row.packed and row.live == row.members for row in rows)
        assert len(list(archive.folder.blobs.iterdir())) == len(rows) + 2

    @rule()
    def compact_in_tiers(self):
        Compaction(self.archive, no_progress, thorough=False).merge_all()

    @rule(budget=BUDGETS)
    def reopen(self, budget):
        self.archives.pop().close()
        self.archives.append(open_archive(Path(self.folder.name), pack_memory=budget))

    @precondition(lambda self: self.texts)
    @rule(seed=SEEDS)
    def read(self, seed):
        chance = random.Random(seed)
        name, text = chance.choice(list(self.texts.items()))
        assert get(self.archive, name) == text
        sequence, bases = chance.choice([item for item in sequences_in(text).items() if item[1]])
        start, end = sorted(chance.sample(range(len(bases) + 1), 2))
        region = f"{sequence}:{start + 1}-{end}"
        assert get(self.archive, name, region) == fasta(**{region: bases[start:end]})

    @rule(seed=SEEDS, strand=st.sampled_from(["both", "forward", "reverse"]))
    def search(self, seed, strand):
        chance = random.Random(seed)
        selection, texts = EVERYTHING, self.texts
        cohorts, genomes = (
            chance.sample(sorted(self.cohorts), len(self.cohorts) // 2),
            self.some_genomes(chance),
        )
        if (cohorts or genomes) and chance.random() < 0.5:
            selection = Selection(cohorts=cohorts, genomes=genomes)
            chosen = set(genomes).union(*(self.cohorts[cohort] for cohort in cohorts))
            texts = {name: text for name, text in texts.items() if name in chosen}
        source = "".join(sequences_in(chance.choice([*self.texts.values(), REFERENCE])).values())
        for length in (4, 8, 20, 45, 400):
            start = chance.randrange(len(source))
            self.compare(source[start : start + length].upper().replace("N", "A"), selection, texts, strand)
        shape = stats(self.archive)
        most_packs_beside_loose_blobs[min(shape.packs, shape.loose_blobs)] += 1

    def compare(self, query, selection, texts, strand):
        expected = scan(texts, query, strand)
        assert hits(self.archive, query, selection, strand) == expected
        counts = json.loads(search_counts(self.archive, selection.as_a(CountHits, q=query, strand=strand)))
        assert counts["genomes"] == Counter(hit[0] for hit in expected)
        assert counts["cohorts"] == {
            name: {"carriers": len(members & set(counts["genomes"])), "size": len(members)}
            for name, members in self.cohorts.items()
            if selection == EVERYTHING or name in selection.cohorts
        }
        first = page(self.archive, query, selection, limit=3)
        second = (
            page(self.archive, query, selection, limit=50, cursor=first["next"])["hits"]
            if first["next"]
            else []
        )
        both = scan(texts, query)
        assert (first["total"], list(map(as_tuple, first["hits"] + second))) == (len(both), both[:53])

    @invariant()
    def lists_agree(self):
        archive = self.archive
        assert names(archive) == list(self.texts)
        assert set(archive.snapshot().cohorts) == set(self.cohorts)
        for cohort, members in self.cohorts.items():
            assert names(archive, Selection(cohorts=(cohort,))) == [
                name for name in self.texts if name in members
            ]


def test_any_mix_of_operations_agrees_with_the_model():
    run_state_machine_as_test(ArchiveAndModel, settings=settings(max_examples=12, stateful_step_count=25))
    assert max(most_packs_beside_loose_blobs) >= 2
