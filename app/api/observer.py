"""Counts, times and logs each request. It knows the route, and never the address, which holds queries."""

from http import HTTPMethod
from time import perf_counter

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from genodb._app.api import logs, metrics

_METHODS = frozenset(HTTPMethod.__members__)


class Observer:
    """Without `log_all`, it logs only requests that have a token, or that are denied one way or another."""

    def __init__(self, app: ASGIApp, log_all: bool) -> None:
        self._app = app
        self._log_all = log_all

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        start, status = perf_counter(), 500

        async def watch(message: Message) -> None:
            nonlocal status
            status = message.get("status", status)
            await send(message)

        try:
            await self._app(scope, receive, watch)
        finally:
            self._record(scope, status, perf_counter() - start)

    def _record(self, scope: Scope, status: int, seconds: float) -> None:
        method = scope["method"] if scope["method"] in _METHODS else "other"
        route, token = scope["state"].get("route", "none"), scope["state"].get("token")
        metrics.record(method, route, status, seconds)
        if self._log_all or token or status in (401, 403, 429) or status >= 500:
            logs.write_entry(
                {
                    "logger": "genodb.requests",
                    "method": method,
                    "route": route,
                    "status": status,
                    "milliseconds": round(seconds * 1000, 2),
                    "client": scope["client"] and scope["client"][0],
                    "token_name": token and token.name,
                }
            )
