"""The server's log and its Prometheus metrics. Neither holds a token, a query or a request's address.

The log is a JSON object a line, on stderr. Workers keep metrics in files of one folder, so any gives the sum.
"""

import json
import logging
import os
import re
import sys
import time
from contextlib import suppress
from functools import cache
from http import HTTPMethod
from typing import Any

from prometheus_client import CollectorRegistry, Counter, Histogram, generate_latest
from prometheus_client.multiprocess import MultiProcessCollector
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from genodb._app.operations.access.tokens import PREFIX

FOLDER_VARIABLE = "PROMETHEUS_MULTIPROC_DIR"  # prometheus_client reads it as it is imported
MEDIA_TYPE = "text/plain; version=0.0.4; charset=utf-8"

_SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 30, 120, 600)
_own = CollectorRegistry()
_requests = Counter("genodb_requests", "Requests that ended.", ["method", "route", "status"], registry=_own)
_seconds = Histogram(
    "genodb_request_seconds", "Time to the last byte.", ["method", "route"], buckets=_SECONDS, registry=_own
)
_METHODS = frozenset(HTTPMethod.__members__)

# Nothing logs these on purpose, but the text of an unexpected exception may quote anything.
_SECRET = re.compile(PREFIX + r"[0-9a-f]{8,}")
_SEQUENCE = re.compile(r"[ACGTUN]{6,}|[acgtunACGTUN]{8,}|[ACGTURYSWKMBDHVN]{10,}|[acgturyswkmbdhvn]{14,}")


class Observer:
    """Counts and times each request. Without `log_all`, it logs only those with a token, or denied."""

    def __init__(self, app: ASGIApp, log_all: bool) -> None:
        self._app = app
        self._log_all = log_all

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        start, status = time.perf_counter(), 500

        async def watch(message: Message) -> None:
            nonlocal status
            status = message.get("status", status)
            await send(message)

        try:
            await self._app(scope, receive, watch)
        finally:
            self._record(scope, status, time.perf_counter() - start)

    def _record(self, scope: Scope, status: int, seconds: float) -> None:
        method = scope["method"] if scope["method"] in _METHODS else "other"
        route, token = scope["state"].get("route", "none"), scope["state"].get("token")
        count, observe = _series(method, route, status)
        count()
        observe(seconds)
        if self._log_all or token or status in (401, 403, 429) or status >= 500:
            fields = {
                "logger": "genodb.requests",
                "method": method,
                "route": route,
                "status": status,
                "milliseconds": round(seconds * 1000, 2),
                "client": scope["client"] and scope["client"][0],
                "token_name": token and token.name,
            }
            # `logging` would cost several times as much. A log that cannot be written fails no request.
            with suppress(OSError):
                sys.stderr.write(_line(time.time(), "info", fields) + "\n")


def exposition() -> bytes:
    if FOLDER_VARIABLE not in os.environ:
        return generate_latest(_own)
    registry = CollectorRegistry()
    MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
    return generate_latest(registry)


@cache
def _series(method: str, route: str, status: int) -> tuple[Any, Any]:
    """Looking labels up takes longer than counting."""
    return _requests.labels(method, route, status).inc, _seconds.labels(method, route).observe


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        fields = {"logger": record.name, "message": _redact(record.getMessage().strip())}
        if record.exc_info:
            fields["exception"] = _redact(self.formatException(record.exc_info))
        return _line(record.created, record.levelname.lower(), fields)


def _redact(text: str) -> str:
    return _SEQUENCE.sub("[sequence]", _SECRET.sub("[token]", text))


def _line(moment: float, level: str, fields: dict[str, Any]) -> str:
    stamp = f"{time.strftime('%Y-%m-%dT%H:%M:%S', time.gmtime(moment))}.{int(moment % 1 * 1000):03d}Z"
    return json.dumps({"time": stamp, "level": level, **fields})


LOGGING: dict[str, Any] = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"json": {"()": JsonFormatter}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "json"}},
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {"genodb": {"level": "INFO"}},
}
