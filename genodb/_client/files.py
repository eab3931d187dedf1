"""/v1/files, /v1/reference-files and /sequence"""

from urllib.parse import quote

from genodb._client.connection import Connection, Progress, parse, path_of
from genodb._client.results import Download
from genodb.errors import InvalidInputError
from genodb.models import SequenceMetadata, ServiceInfo


class Files(Connection):
    def file_url(self, name: str, *, reference: bool = False) -> str:
        """The address of a genome, or a reference, for samtools, pysam or IGV. Its index adds `.fai`."""
        return self.url + _file_path(name, reference)

    def file(
        self,
        name: str,
        start: int = 0,
        end: int | None = None,
        *,
        reference: bool = False,
        progress: Progress | None = None,
    ) -> Download:
        """The bytes from `start` to `end` of the file at `file_url`."""
        if start < 0 or (end is not None and end <= start):
            raise InvalidInputError(f"no bytes lie from {start} to {end}; give 0 <= start < end")
        headers = {"Range": f"bytes={start}-{'' if end is None else end - 1}"}
        response = self._send("GET", _file_path(name, reference), headers=headers, stream=True)
        return Download(iter([response]), progress)

    def file_index(self, name: str, *, reference: bool = False) -> str:
        """The text of the file's .fai."""
        return self._send("GET", _file_path(name, reference) + ".fai").content.decode()

    def sequence(
        self,
        digest: str,
        start: int | None = None,
        end: int | None = None,
        *,
        progress: Progress | None = None,
    ) -> Download:
        """The upper-case letters of the sequence with this MD5 or `SQ.` digest."""
        span = {key: value for key, value in [("start", start), ("end", end)] if value is not None}
        response = self._send("GET", _sequence_path(digest), params=span, stream=True)
        return Download(iter([response]), progress)

    def sequence_metadata(self, digest: str) -> SequenceMetadata:
        """The sequence's digests and length, and the genomes and references that hold it."""
        reply = self._call(dict[str, object], "GET", _sequence_path(digest) + "/metadata")
        return parse(SequenceMetadata, reply.get("metadata"))

    def service_info(self) -> ServiceInfo:
        """What the server supports of refget."""
        return self._call(ServiceInfo, "GET", "/sequence/service-info")


def _file_path(name: str, reference: bool) -> str:
    return path_of("reference-files" if reference else "files", name) + ".fa"


def _sequence_path(digest: str) -> str:
    return "/sequence/" + quote(digest, safe="", errors="replace").replace(".", "%2E")
