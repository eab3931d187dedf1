"""/v1/references"""

from genodb._client.connection import Connection, Progress, path_of
from genodb._client.results import Results, paged
from genodb._client.sources import Sending, Source
from genodb.models import Added, Reference, ReferenceDetail, ReferencePage


class References(Connection):
    def add_reference(self, name: str, source: Source, *, progress: Progress | None = None) -> Added:
        """Store a reference and index it. `source` is a path, bytes or a binary file."""
        content = Sending([source], progress).chunks(source)
        return self._call_long(Added, "PUT", path_of("references", name), progress, content=content)

    def references(self) -> Results[Reference]:
        return paged(
            Reference,
            "references",
            lambda page: self._call(ReferencePage, "GET", "/v1/references", params=page),
        )

    def reference(self, name: str) -> ReferenceDetail:
        return self._call(ReferenceDetail, "GET", path_of("references", name))

    def delete_reference(self, name: str) -> None:
        """Raises ConflictError while genomes are stored against it."""
        self._send("DELETE", path_of("references", name))
