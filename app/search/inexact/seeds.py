"""Exact patterns of which every alignment within K edits holds at least one.

Cut a query into K + 1 pieces, and one is free of edits. Short pieces lie everywhere, so they are joined in
pairs. A pair then has at most one edit, and is looked up in each form that one edit gives it.
"""

from genodb._app.search.query import Query

SHORTEST_PIECE = 13
LONGEST_PIECE = 32  # the engine's window
LONGEST_PAIR = 18  # keeps the forms of all pairs within one lookup


def edit_seeds(query: Query) -> list[tuple[str, int]]:
    """Each seed, and where its piece starts in the query."""
    letters, pieces = query.letters, query.edits + 1
    step = 1 if query.length // pieces >= SHORTEST_PIECE else 2
    seeds = []
    for piece in range(0, pieces, step):
        start, end = (query.length * min(at, pieces) // pieces for at in (piece, piece + step))
        if step == 1 or piece + 1 == pieces:
            start = _plainest(letters, start, end, LONGEST_PIECE)
            seeds.append((letters[start : min(end, start + LONGEST_PIECE)], start))
        else:
            start = _plainest(letters, start, end, LONGEST_PAIR)
            seeds += [(form, start) for form in _forms(letters[start : min(end, start + LONGEST_PAIR)])]
    return seeds


def _plainest(letters: str, start: int, end: int, width: int) -> int:
    """The start of one of a piece's windows with the fewest N."""
    starts = range(start, max(start, end - width) + 1, max(1, (end - start) // 16))
    return min(starts, key=lambda at: letters.count("N", at, at + width))


def _forms(piece: str) -> list[str]:
    # Without the first or last base, a form covers any edit there.
    forms = {piece[1:], piece[:-1]}
    for at in range(1, len(piece) - 1):
        head, tail = piece[:at], piece[at + 1 :]
        forms |= {head + tail, f"{head}N{tail}", f"{head}N{piece[at:]}"}
    return sorted(forms)
