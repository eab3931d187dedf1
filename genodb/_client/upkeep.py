"""Statistics, checks and compaction."""

from genodb._client.connection import Connection, Progress
from genodb.models import CompactReport, Stats, VerifyReport


class Upkeep(Connection):
    def health(self) -> None:
        """Raises unless the server answers."""
        self._send("GET", "/health")

    def stats(self) -> Stats:
        return self._call(Stats, "GET", "/v1/stats")

    def metrics(self) -> str:
        """In Prometheus' text format."""
        return self._send("GET", "/metrics").text

    def verify(self, *, progress: Progress | None = None) -> VerifyReport:
        """Check every stored byte. Damage is reported, not raised."""
        return self._call_long(VerifyReport, "POST", "/v1/verify", progress)

    def compact(self, *, progress: Progress | None = None) -> CompactReport:
        """Finish all pending packing, and erase what was removed."""
        return self._call_long(CompactReport, "POST", "/v1/compact", progress)
