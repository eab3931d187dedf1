"""How much one worker takes on at once. Past that it answers 429, and nothing waits."""

from fastapi import Request

from genodb._app.archive.settings import Settings
from genodb.errors import BusyError

MOST_JSON_BYTES = 64 << 20  # of one body
_JSON_BYTES_AT_ONCE = 2 * MOST_JSON_BYTES


class Allowance:
    """Only the event loop uses it, so it needs no lock. A `with` block takes one."""

    def __init__(self, most: int, what: str) -> None:
        self._left, self._what = most, what

    def take(self, amount: int) -> None:
        if amount > self._left:
            raise BusyError(f"the server has {self._what}; send this again in a moment")
        self._left -= amount

    def give_back(self, amount: int) -> None:
        self._left += amount

    def __enter__(self) -> None:
        self.take(1)

    def __exit__(self, *error: object) -> None:
        self._left += 1


class Capacity:
    def __init__(self, settings: Settings) -> None:
        requests, uploads = settings.max_requests, settings.max_long_requests
        self.requests = Allowance(requests, f"{requests} requests in hand (GENODB_MAX_REQUESTS)")
        self.long_requests = Allowance(uploads, f"{uploads} long requests in hand (GENODB_MAX_LONG_REQUESTS)")
        self.json_bytes = Allowance(_JSON_BYTES_AT_ONCE, "too many large JSON bodies in hand")


def capacity_of(request: Request) -> Capacity:
    capacity: Capacity = request.scope["state"]["capacity"]
    return capacity
