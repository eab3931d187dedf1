"""Methods by name."""

import difflib
import re
from collections.abc import Sequence
from functools import partial

from genodb._app.compress._blocks import MOST_REFERENCES
from genodb._app.compress.methods._parser import Adaptive, Greedy, MinimumMatch
from genodb._app.compress.methods.allowance import Allowance
from genodb._app.compress.methods.indexes import BYTES_PER_BASE, require_memory
from genodb._app.compress.methods.method import Following, Method, Smallest, Source
from genodb._app.compress.methods.papers import CONFIGURATIONS, MultiReference, Parsing
from genodb._app.compress.methods.windowed import Windowed
from genodb._app.index._kmers import KmerTable
from genodb.errors import InvalidInputError

PRESETS = ("default", "fast", "small", "low-memory")
NAMES = (*PRESETS, "HIRGC", "ADAPTIVE", "MINMATCH", *CONFIGURATIONS)
MINIMUM_MATCH = 20
LOW_MEMORY = 12 << 20
SMALL_K, SMALL_STEP = 14, 4
FAST_K, FAST_STEP = 20, 64
FAST_BELOW = 1 << 24  # bases; from here on, building a table costs more than its sparseness saves


def canonical_name(method: str) -> str:
    """A method's name in its own case. An unknown one is an error."""
    names = {name.upper(): name for name in NAMES}
    if (wanted := method.upper()) in names or re.fullmatch(r"MINMATCH:[1-9][0-9]{0,8}", wanted):
        return names.get(wanted, wanted)
    nearest = [names[name] for name in difflib.get_close_matches(wanted[:40], names)]
    hint = f" (nearest: {', '.join(nearest)})" if nearest else ""
    raise InvalidInputError(
        f"there is no method {method[:80]!r}{hint}; "
        f"choose {', '.join(PRESETS)}, HIRGC, ADAPTIVE, MINMATCH, or a configuration such as ESA_POSI_L"
    )


def allowance_for(method: str, memory: int | None) -> Allowance:
    if canonical_name(method) == "low-memory":
        return Allowance(min(memory or LOW_MEMORY, LOW_MEMORY))
    return Allowance(memory)


def prepare(method: str, references: Sequence[Source], memory: int | None = None) -> Method:
    """Open or build the method's indexes."""
    check_count(len(references))
    name, _, minimum = canonical_name(method).partition(":")
    allowance = allowance_for(method, memory)
    if name in CONFIGURATIONS:
        return MultiReference(references, allowance, CONFIGURATIONS[name])
    if name == "HIRGC":
        return Parsing(references, allowance, "HIRGC", Greedy)
    if name == "ADAPTIVE":
        return Parsing(references, allowance, "CST", Adaptive)
    if name == "MINMATCH":
        parser = partial(MinimumMatch, minimum=int(minimum or MINIMUM_MATCH))
        return Parsing(references, allowance, "CST", parser)
    length = sum(len(reference.bases) for reference in references)
    if name == "small":
        return _prepare_small(references, allowance, length)
    if not allowance.holds_kmer_tables(length):
        return Windowed(references, allowance)
    if name == "fast" and length < FAST_BELOW:
        tables = [KmerTable(reference.bases, FAST_K, FAST_STEP) for reference in references]
        return Following(references, allowance, tables)
    return Following(references, allowance, [reference.kmers for reference in references])


def check_count(references: int) -> None:
    if not 0 < references <= MOST_REFERENCES:
        raise InvalidInputError(f"a genome takes 1 to {MOST_REFERENCES} references, not {references}")


def _prepare_small(references: Sequence[Source], allowance: Allowance, length: int) -> Method:
    """The default parse stays with one reference where it can, so several are also parsed optimally."""
    size = length * 16 // 3 // SMALL_STEP + length // 4
    require_memory(size, allowance)
    dense = Following(references, allowance, [_dense_table(reference) for reference in references])
    if len(references) == 1 or size + BYTES_PER_BASE * length > allowance.indexes:
        return dense
    optimal = MultiReference(references, allowance, CONFIGURATIONS["ESA_BASE_N"])
    return Smallest(references, allowance, [dense, optimal])


def _dense_table(reference: Source) -> KmerTable:
    """Longer k-mers for a longer reference, so that few match by chance."""
    return KmerTable(reference.bases, max(SMALL_K, (len(reference.bases).bit_length() + 5) // 2), SMALL_STEP)
