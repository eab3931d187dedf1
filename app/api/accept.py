"""Chooses among media types by the Accept header (RFC 9110, 12.5.1)."""

import re
from collections.abc import Collection

from fastapi import Request

_WEIGHT = re.compile(r";\s*q=([01](?:\.[0-9]*)?)")


def preferred(request: Request, offered: Collection[str]) -> str | None:
    """The type that the client weighs most. Of equals, the first that it names, or that is offered."""
    weights: dict[str, tuple[float, int]] = {}
    for place, item in enumerate((",".join(request.headers.getlist("accept")) or "*/*").lower().split(",")):
        weight = _WEIGHT.search(item)
        weights.setdefault(item.partition(";")[0].strip(), (float(weight[1]) if weight else 1, -place))

    def rank(media_type: str) -> tuple[float, bool, int]:
        ranges = media_type, media_type.partition("/")[0] + "/*", "*/*"
        weight, place = next((weights[one] for one in ranges if one in weights), (0, 0))
        return weight, media_type in weights, place

    best = max(offered, key=rank)
    return best if rank(best)[0] else None
