"""/v1/metadata"""

from typing import Literal

from genodb._client.connection import Connection, Names, path_of, selecting
from genodb._client.results import Download
from genodb._client.sources import Sending, Source
from genodb.models import MetadataColumns, MetadataReport


class Metadata(Connection):
    def import_metadata(
        self,
        table: Source,
        *,
        key: str | None = None,
        date_order: Literal["dmy", "mdy"] | None = None,
        encoding: str | None = None,
    ) -> MetadataReport:
        """Attach a CSV or TSV to the genomes that it names. `table` is a path, bytes or a binary file."""
        options = {"key": key, "date_order": date_order, "encoding": encoding}
        given = {name: value for name, value in options.items() if value is not None}
        content = Sending([table], None).chunks(table)
        return self._call(MetadataReport, "POST", "/v1/metadata", params=given, content=content)

    def export_metadata(
        self,
        *,
        format: Literal["tsv", "csv"] = "tsv",
        cohorts: Names = (),
        genomes: Names = (),
        where: Names = (),
    ) -> Download:
        parameters = selecting(cohorts, genomes, where) | {"format": format}
        return Download(iter([self._send("GET", "/v1/metadata", params=parameters, stream=True)]), None)

    def metadata_columns(
        self, *, values: int = 20, cohorts: Names = (), genomes: Names = (), where: Names = ()
    ) -> MetadataColumns:
        """Each column, with its commonest values."""
        parameters = selecting(cohorts, genomes, where) | {"values": values}
        return self._call(MetadataColumns, "GET", "/v1/metadata/columns", params=parameters)

    def remove_metadata_column(self, name: str) -> None:
        self._send("DELETE", path_of("metadata/columns", name))
