"""Chooses references for genomes that match none.

Each genome is first encoded against what there is, which may be nothing. One that matches little is a stray.
From the first stray on, all that comes is held back for a while, in order. Then the strays are grouped, a
member of each group becomes a reference, and they are encoded again from their frames. So no upload is read
twice, and genomes that match a reference pay nothing.

Genomes are compared by sketches: the smallest few thousand hashes of their 21-mers. The closest reference has
the largest share of the sketch of a genome's first 4 million known bases. A stray matches it in under half of
its bases. About 100 million bases or 1,024 genomes are held back, and at least three genomes.

A stray that shares a tenth of its k-mers with a reference (about 90% identity) stays with it, unless that is
a chosen one of under half its length. The others are grouped by the same measure, with up to 64 of the latest
stored strays of about their length. A member scores for each k-mer by how many others have it, and loses by
those that under a quarter have, so that neither a fragment nor a contaminated assembly wins. Each doubling of
its pieces costs as much as lacking 2% of the group's k-mers.
"""

from collections.abc import Callable, Collection, Generator, Iterable, Sequence
from contextlib import suppress
from itertools import count
from typing import Self, TypeVar

from genodb._app.archive.archive import Archive
from genodb._app.archive.cleanup import erase_discarded_unless_busy
from genodb._app.archive.progress import Progress
from genodb._app.archive.recovery import Recovery
from genodb._app.formats.sequences.names import LONGEST_NAME
from genodb._app.index.grouping import RELATED, group_related, most_central
from genodb._app.operations.adding.batches import FAR_SHARE, Arrival, Target
from genodb._app.operations.adding.encoding import Encoder, EndOfFile
from genodb._app.operations.adding.references import add_reference, open_target
from genodb._app.operations.adding.strays import Stray, move_stored, recall
from genodb._app.runtime.parallel import ordered_map, threads_for
from genodb._app.store.catalogue import genomes, references
from genodb._app.store.references.closest import Chooser
from genodb.errors import GenodbError, InvalidInputError
from genodb.models import Refused
from genodb.models.requests import AddOptions

HELD_BASES, HELD_GENOMES, FEWEST_HELD = 96 << 20, 1024, 3
BYTES_PER_HELD = 256 << 10  # under a memory bound
# A shorter stray is left where it is. Beside a user's own reference, that takes in most genes.
SHORTEST, SHORTEST_BESIDE_GIVEN = 200, 3000
# Each search asks every reference's tree. So beyond a few, a group must have this much to gain from one.
FEW_REFERENCES, WORTHWHILE_BASES = 16, 1 << 20

Other = TypeVar("Other")


class Sorter:
    """Serves one add, and `tell` hears what it chose. Leave its `with` block after the last commit."""

    def __init__(
        self,
        archive: Archive,
        encoder: Encoder,
        options: AddOptions,
        progress: Progress,
        tell: Callable[[str], None],
        split_names: Collection[str] = (),
    ) -> None:
        self._archive, self._encoder, self._progress, self._tell = archive, encoder, progress, tell
        # A token that is limited to cohorts may not change references.
        self._is_idle = bool(options.references or archive.catalogue.limit)
        self._replaces = options.replace_
        # A file that was first stored whole may have been chosen. It must not be its own records' reference.
        self._wholes = {
            link.name
            for link, reference in zip(encoder.target.links, encoder.target.references, strict=True)
            if link.chosen and link.name in split_names and len(reference.sequences.names) > 1
        }
        self._doubtful: list[int] = []  # references that this add may leave without a genome
        memory = archive.settings.memory
        self._most_bases = min(HELD_BASES, memory or HELD_BASES)
        self._most_genomes = min(HELD_GENOMES, memory // BYTES_PER_HELD) if memory else HELD_GENOMES

    def __enter__(self) -> Self:
        if self._wholes and not self._is_idle:
            self._look_again()
        if self._replaces and not self._archive.catalogue.limit:
            with self._archive.catalogue.read() as connection:
                used = references.genome_counts(connection)
                self._doubtful += [
                    row.id for row in references.every(connection) if row.chosen and row.id in used
                ]
        return self

    def __exit__(self, *error: object) -> None:
        """A chosen reference goes if its genomes were replaced, or were never stored after all."""
        if self._doubtful:
            with suppress(GenodbError, OSError):
                with self._archive.catalogue.change() as connection:
                    references.remove_unused_chosen(connection, self._doubtful)
                erase_discarded_unless_busy(self._archive)

    def sort(self, events: Iterable[Arrival | Other]) -> Generator[Arrival | Refused | Other]:
        """The same events in the same order, with each genome against the reference that it is to keep."""
        held: list[Arrival | Other] = []
        bases = arrivals = 0
        for event in events:
            if held and not isinstance(event, Arrival | Refused | EndOfFile):
                yield from self._release(held)  # A VCF's samples must be stored before the next event.
            if not held and not (isinstance(event, Arrival) and self._is_stray(event)):
                yield event
                continue
            if not held:
                bases = arrivals = 0
            held.append(event)
            if isinstance(event, Arrival):
                bases, arrivals = bases + event.genome.summary.bases, arrivals + 1
            if arrivals >= FEWEST_HELD and (bases >= self._most_bases or arrivals >= self._most_genomes):
                yield from self._release(held)
        yield from self._release(held)

    def _is_stray(self, arrival: Arrival) -> bool:
        summary = arrival.genome.summary
        if self._is_idle or not arrival.target.links:
            return not self._is_idle
        # A genome that holds the user's reference, which may be one gene, was meant for it.
        holds_given = not arrival.target.links[0].chosen and (
            summary.matched * summary.bases >= FAR_SHARE * len(arrival.target.references[0].bases)
        )
        return summary.matched < FAR_SHARE and summary.bases >= self._shortest() and not holds_given

    def _shortest(self) -> int:
        return SHORTEST if all(link.chosen for link in self._encoder.target.links) else SHORTEST_BESIDE_GIVEN

    def _release(self, held: list[Arrival | Other]) -> Generator[Arrival | Refused | Other]:
        """Empties `held`."""
        spoilt = {event.upload for event in held if isinstance(event, EndOfFile) and event.failure}
        events = [event for event in held if not (isinstance(event, Arrival) and event.upload in spoilt)]
        held.clear()
        far = {at: one for at, one in enumerate(events) if isinstance(one, Arrival) and self._is_stray(one)}
        bases = sum(one.genome.summary.bases for one in far.values())
        threads = min(self._encoder.threads, threads_for(bases, len(far)))
        strays = dict(zip(far, ordered_map(Stray.of, far.values(), threads), strict=True))
        if strays:
            with self._archive.folder.choosing_lock():
                self._find_homes([(far[at], stray) for at, stray in strays.items()])

        def settle(at: int) -> Arrival | Refused | Other:
            if at not in strays:
                return events[at]
            return self._settle(far[at], strays[at], 1 if len(far) > 1 else None)

        for at, event in enumerate(ordered_map(settle, range(len(events)), threads)):
            self._progress("sorting", at, len(events))
            yield event

    def _settle(self, arrival: Arrival, stray: Stray, threads: int | None) -> Arrival | Refused:
        if not self._encoder.target.links:
            cause = (
                "it has no bases, and the archive has no reference yet; add it with or after other genomes"
            )
            return Refused(arrival.name, InvalidInputError.status, cause)
        home = stray.home or (arrival.target if arrival.target.links else self._encoder.target.only(0))
        if home.links != arrival.target.links:
            text = stray.text()
            again = self._encoder.encode_against(home, arrival.upload, arrival.name, text, (), threads)
            arrival = arrival._replace(genome=again.genome, target=home, choice=None)
        return arrival._replace(is_stray=not stray.home and stray.bases >= self._shortest())

    def _find_homes(self, strays: Sequence[tuple[Arrival, Stray]]) -> None:
        """The caller holds the lock, so that adds side by side choose one reference for one species."""
        known = self._look_again()
        homeless = _match(self._archive, known, [stray for _, stray in strays])
        new = self._new_among([pair for pair in strays if pair[1].home is None])
        eligible = [stray for stray in new if stray.bases >= self._shortest()]
        stored = recall(self._archive, eligible) if eligible else {}
        pool = [*eligible, *stored.values()]
        groups = [[pool[at] for at in group] for group in group_related([one.sketch for one in pool])]
        for group in sorted(groups, key=lambda group: -sum(one.bases for one in group)):
            while self._deserves_reference(group := [one for one in group if not one.home]):
                best = group[most_central([one.sketch for one in group], [one.pieces for one in group])]
                home = self._choose(best, f"the most central and whole of {len(group):,} related genomes")
                for one in group:
                    one.home = home if _is_long_enough(home, one) else None
                _match(self._archive, home, [one for one in (*homeless, *stored.values()) if not one.home])
        if not self._encoder.target.links and any(one.bases for one in new):
            longest = max(new, key=lambda one: one.bases)
            longest.home = self._choose(longest, "since the archive had none")
            _match(self._archive, longest.home, [one for one in homeless if not one.home])
        for row, one in stored.items():
            if one.home:
                again = self._encoder.encode_against(one.home, 0, one.name, one.text(), (), None)
                move_stored(self._archive, row, again)

    def _new_among(self, strays: Sequence[tuple[Arrival, Stray]]) -> list[Stray]:
        """Only a genome that is about to be stored may become a reference, or count towards one."""
        with self._archive.catalogue.read() as connection:
            taken = genomes.by_name(connection, (stray.name for _, stray in strays))
        firsts: dict[str, Stray] = {}
        for arrival, stray in strays:
            holder = taken.get(stray.name)
            if not holder or (self._replaces and holder.checksum.hex() != arrival.genome.summary.checksum):
                firsts.setdefault(stray.name, stray)
        return list(firsts.values())

    def _deserves_reference(self, group: Sequence[Stray]) -> bool:
        if len(group) < 2:
            return False
        few = sum(link.chosen for link in self._encoder.target.links) < FEW_REFERENCES
        return few or sum(one.bases for one in group[1:]) >= WORTHWHILE_BASES

    def _choose(self, stray: Stray, reason: str) -> Target:
        taken = self._wholes | {link.name for link in self._encoder.target.links}
        name = next(name for name in _names_for(stray.name) if name not in taken)
        add_reference(self._archive, name, stray.text(), self._indexing, chosen=True)
        target = self._look_again()
        home = target.only([link.name for link in target.links].index(name))
        self._doubtful.append(home.links[0].id)
        what = "a reference" if name == stray.name else f"the reference {name!r}"
        self._tell(f"chose {stray.name!r} as {what}, {reason}")
        return home

    def _indexing(self, stage: str, done: int, total: int | None) -> None:
        """Reading the chosen genome again is no progress through the user's files."""
        self._progress("indexing", done, total)

    def _look_again(self) -> Target:
        """Have the encoder use all the references that there are now."""

        def look() -> None:
            target = open_target(self._archive, (), self._encoder.target.method)
            target = target.only(*(at for at, one in enumerate(target.links) if one.name not in self._wholes))
            if target != self._encoder.target:
                self._encoder.use(target, choose=len(target.links) > 1)

        Recovery(self._archive).run(look)
        return self._encoder.target


def _match(archive: Archive, target: Target, strays: Sequence[Stray]) -> list[Stray]:
    """Give each the closest of these references as its home, if it is related. Returns the others."""
    if strays and target.links:
        chooser = Chooser(target.references, archive.folder.index)
        for stray in strays:
            number, share = chooser.closest(stray.sketch)
            if share >= RELATED and _is_long_enough(home := target.only(number), stray):
                stray.home = home
    return [stray for stray in strays if not stray.home]


def _is_long_enough(home: Target, stray: Stray) -> bool:
    """A gene that happened to come first must not stay the reference of whole genomes."""
    return not home.links[0].chosen or len(home.references[0].bases) >= FAR_SHARE * stray.bases


def _names_for(genome: str) -> Iterable[str]:
    yield genome
    yield from (f"{genome[: LONGEST_NAME - 8]}-{number}" for number in count(2))
