"""Prometheus metrics. Several workers keep theirs in files of one folder, so that any can give the sum."""

import os
from collections.abc import Iterator
from functools import cache
from typing import Any

from prometheus_client import CollectorRegistry, Counter, Histogram, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.multiprocess import MultiProcessCollector
from prometheus_client.registry import Collector

from genodb.models import Stats

FOLDER_VARIABLE = "PROMETHEUS_MULTIPROC_DIR"  # prometheus_client reads it as it is imported
MEDIA_TYPE = "text/plain; version=0.0.4; charset=utf-8"

_SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 30, 120, 600)
_own = CollectorRegistry()
_requests = Counter("genodb_requests", "Requests that ended.", ["method", "route", "status"], registry=_own)
_seconds = Histogram(
    "genodb_request_seconds", "Time to the last byte.", ["method", "route"], buckets=_SECONDS, registry=_own
)


def record(method: str, route: str, status: int, seconds: float) -> None:
    count, observe = _series(method, route, status)
    count()
    observe(seconds)


def exposition(stats: Stats) -> bytes:
    registry = CollectorRegistry()
    registry.register(_Holdings(stats))
    if FOLDER_VARIABLE in os.environ:
        MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
        return generate_latest(registry)
    return generate_latest(registry) + generate_latest(_own)


@cache
def _series(method: str, route: str, status: int) -> tuple[Any, Any]:
    """Looking labels up takes longer than counting."""
    return _requests.labels(method, route, status).inc, _seconds.labels(method, route).observe


class _Holdings(Collector):
    def __init__(self, stats: Stats) -> None:
        self._stats = stats

    def collect(self) -> Iterator[GaugeMetricFamily]:
        for name, value in self._stats:
            yield GaugeMetricFamily(f"genodb_{name}", f"`{name}` of /v1/stats.", value)
