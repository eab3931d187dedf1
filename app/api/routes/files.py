"""/v1/files and /v1/reference-files"""

from typing import Any

from fastapi import Request, Response

from genodb._app.api.access import archive_of
from genodb._app.api.problems import documented
from genodb._app.api.ranges import header_parameters, ranged_replies, send_file
from genodb._app.api.routing import NOT_FOUND, topic
from genodb._app.api.work import run
from genodb._app.operations.reading.indexed_files import KINDS, Kind, open_file

router = topic("files")

_FASTA, _INDEX = "text/x-fasta", "text/tab-separated-values"
_TAG = '"99aa06d3014798d86001c324468d497f"'
_HEADERS = header_parameters(
    ("Range", "One range of bytes. Anything else is ignored.", "bytes=6-9"),
    ("If-Range", "Ignore Range unless this is the ETag.", _TAG),
    ("If-Match", "Answer 412 unless the ETag is listed.", "*"),
    ("If-None-Match", "Answer 304 if the ETag is listed.", _TAG),
)
_CONDITIONAL: dict[int | str, dict[str, Any]] = NOT_FOUND | {
    304: {"description": "The client's copy is current."},
    412: documented("If-Match lists other ETags."),
}


def _add_routes(collection: str, kind: Kind) -> None:
    async def fasta(request: Request, name: str) -> Response:
        """The upload's own bytes where samtools can index them, else its sequences in lines of 60."""

        def work() -> Response:
            file = open_file(archive_of(request), kind, name)
            return send_file(request, file.read, file.shape.size, file.tag, _FASTA)

        return await run(request, work)

    async def index(request: Request, name: str) -> Response:
        """The index of the .fa file, as `samtools faidx` writes it."""

        def work() -> Response:
            file = open_file(archive_of(request), kind, name)
            text = file.fai()
            return send_file(
                request, lambda start, end: iter([text[start:end]]), len(text), f"{file.tag}-fai", _INDEX
            )

        return await run(request, work)

    for suffix, endpoint, replies in [
        (".fa", fasta, ranged_replies(_FASTA, "The file.", ">chr1\nAGACATAC\n")),
        (".fa.fai", index, ranged_replies(_INDEX, "The index.", "chr1\t8\t6\t8\t9\n")),
    ]:
        for method in ("GET", "HEAD"):
            router.add_api_route(
                f"/v1/{collection}/{{name:path}}{suffix}",
                endpoint,
                methods=[method],
                name=f"{method.lower()}_{kind}_{endpoint.__name__}_file",
                response_class=Response,
                responses=replies | _CONDITIONAL,
                openapi_extra={"parameters": _HEADERS},
            )


for _collection, _kind in KINDS.items():
    _add_routes(_collection, _kind)
