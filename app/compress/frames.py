"""Codes one frame: its layout, then its blocks, so that a reader can stop where its region ends."""

from collections.abc import Callable, Sequence

from genodb._app.compress._block_coder import BlockCoder
from genodb._app.compress._blocks import Blocks
from genodb._app.compress._case import Case, toggle_case
from genodb._app.compress._layout_coder import LayoutCoder
from genodb._app.compress._range_coder import RangeCoder
from genodb._app.formats.sequences._layout import Layout
from genodb._app.runtime._bases import Bases
from genodb._app.runtime._buffers import Longs

Cases = list[Case]  # each reference's


def follow_case(layout: Layout, blocks: Blocks, start: int, cases: Cases) -> tuple[Longs, bool]:
    """The flips of the frame that begins at `start` in `blocks`, and whether they are relative to `cases`."""
    lower = layout.lower
    if len(lower) and any(len(case) for case in cases):
        lower = min(lower, toggle_case(lower, blocks, start, start + layout.length, cases), key=len)
    return lower, lower is not layout.lower


def layout_alone(layout: Layout, relative: bool) -> bytes:
    """With fresh models. Its flips are taken as they are."""
    coder = RangeCoder()
    LayoutCoder(coder).code(layout, layout.lower, relative)
    return coder.finish()


def decode_layout(
    coder: LayoutCoder, layout: Layout, blocks: Callable[[], Blocks], start: int, cases: Cases
) -> None:
    """Complete a layout that has its length and marks.

    Asks for `blocks` only if its case follows them, and the case is then right as far as they reach.
    """
    if coder.code(layout, layout.lower, False):
        known = blocks()
        layout.lower = toggle_case(
            layout.lower, known, start, min(start + layout.length, known.length), cases
        )


def encode_frame(layout: Layout, blocks: Blocks, cases: Cases) -> bytes:
    coder = RangeCoder()
    LayoutCoder(coder).code(layout, *follow_case(layout, blocks, 0, cases))
    BlockCoder(coder).code(blocks, layout.marks.array(), layout.length)
    return coder.finish()


def decode_frame(
    content: bytes, layout: Layout, references: Sequence[Bases], cases: Cases, end: int | None = None
) -> Blocks:
    """Complete a layout that has its length and marks, and return the frame's blocks, at least to `end`."""
    coder, blocks = RangeCoder(content), Blocks(references)
    relative = LayoutCoder(coder).code(layout, layout.lower, False)
    BlockCoder(coder).code(blocks, layout.marks.array(), layout.length, end)
    if relative:
        layout.lower = toggle_case(layout.lower, blocks, 0, blocks.length, cases)
    return blocks
