"""PUT and POST /v1/genomes"""

import os
import secrets
from collections.abc import Iterable, Iterator

from genodb._client.connection import Connection, Names, Progress, checked, listed, parse, path_of, problem_in
from genodb._client.sources import Sending, Source
from genodb.models import Added, AddReport

File = str | os.PathLike[str] | tuple[str, Source]  # a path, or a file name and its content


class Uploads(Connection):
    def add(
        self,
        name: str,
        source: Source,
        *,
        reference: Names = (),
        cohorts: Names = (),
        method: str = "default",
        progress: Progress | None = None,
    ) -> Added:
        """Store one genome. `source` is a path, bytes or a binary file; it may be compressed."""
        parameters = {"reference": listed(reference), "cohort": listed(cohorts), "method": method}
        content = Sending([source], progress).chunks(source)
        return self._call(Added, "PUT", path_of("genomes", name), params=parameters, content=content)

    def add_many(
        self,
        files: str | os.PathLike[str] | Iterable[File],
        *,
        split: bool = False,
        reference: Names = (),
        cohorts: Names = (),
        method: str = "default",
        progress: Progress | None = None,
    ) -> AddReport:
        """Store files under their names, with `split` their records, or the samples of VCF files.

        `errors` has the bad ones.
        """
        named = [
            file if isinstance(file, tuple) else (os.path.basename(file), file)
            for file in ([files] if isinstance(files, str | os.PathLike) else files)
        ]
        sending, boundary = Sending([source for _, source in named], progress), secrets.token_hex(16)
        response = self._exchange(
            "POST",
            "/v1/genomes",
            params={
                "reference": listed(reference),
                "cohort": listed(cohorts),
                "method": method,
                "split": split,
            },
            headers={"Content-Type": f"multipart/form-data; boundary={boundary}"},
            content=_multipart(named, sending, boundary),
        )
        if errors := problem_in(response).get("errors"):
            return parse(AddReport, {"genomes": [], "errors": errors})
        return parse(AddReport, checked(response).content)


def _multipart(files: list[tuple[str, Source]], sending: Sending, boundary: str) -> Iterator[bytes]:
    """httpx's own needs every file open at once, and takes a pipe for empty."""
    for filename, source in files:
        quoted = filename.translate({ord('"'): "%22", ord("\n"): "%0A", ord("\r"): "%0D", ord("\\"): "\\\\"})
        head = f'--{boundary}\r\nContent-Disposition: form-data; name="file"; filename="{quoted}"\r\n\r\n'
        yield head.encode(errors="surrogateescape")
        yield from sending.chunks(source)
        yield b"\r\n"
    yield f"--{boundary}--\r\n".encode()
