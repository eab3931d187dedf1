"""The server's log: a JSON object a line, on stderr, with no tokens and no query sequences."""

import json
import logging
import re
import sys
import time
from contextlib import suppress
from typing import Any

from genodb._app.operations.access.tokens import PREFIX

# Nothing logs these on purpose, but the text of an unexpected exception may quote anything.
_SECRET = re.compile(PREFIX + r"[0-9a-f]{8,}")
_SEQUENCE = re.compile(r"[ACGTUN]{6,}|[acgtunACGTUN]{8,}|[ACGTURYSWKMBDHVN]{10,}|[acgturyswkmbdhvn]{14,}")


def write_entry(fields: dict[str, Any]) -> None:
    """For each request, so at a fraction of the cost of `logging`. The fields hold nothing private."""
    with suppress(OSError):  # A log that cannot be written must not fail a request.
        sys.stderr.write(_line(time.time(), "info", fields) + "\n")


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


CONFIGURATION: dict[str, Any] = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"json": {"()": JsonFormatter}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "json"}},
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {"genodb": {"level": "INFO"}},
}
