"""An archive behind a server. What goes wrong becomes the classes of `genodb.errors`."""

import json
import os
import secrets
import ssl
import stat
import time
from collections.abc import Generator, Iterator
from dataclasses import replace
from typing import Any
from urllib.parse import quote

import httpx
import xxhash

from genodb import __version__, models
from genodb._connection import Source, opened, parse, size_of
from genodb._database import Database
from genodb._results import Download
from genodb._saving import files_in_tar
from genodb.errors import DamagedError, InvalidInputError, UnreachableError
from genodb.models import requests
from genodb.models.base import NamedFile, Progress, Request, Stream
from genodb.models.files import Part, why_unreadable
from genodb.models.problems import error_of
from genodb.models.wire import to_wire

_BUSY = (429, 502, 503)
_BATCH_QUERIES = 10_000
_BATCH_LETTERS = 8 << 20
# They are POSTed, but change nothing.
_READS = (requests.Searching, requests.Regions, requests.ListAlleles, requests.ExportGenomes)
_JOBS = (requests.PutReference, requests.VerifyArchive, requests.CompactArchive)


class Client(Database):
    """A genodb server. Threads may share one client. Close it, or use it in a `with` block."""

    def __init__(
        self,
        url: str | None = None,
        *,
        token: str | None = None,
        timeout: float | None = None,
        retries: int = 3,
    ) -> None:
        """`url` defaults to GENODB_URL, then to the local port 8000, and `token` to GENODB_TOKEN.

        `timeout` bounds a server's silence.
        """
        address = _parse_url(url or os.environ.get("GENODB_URL") or "http://127.0.0.1:8000")
        self.url = str(address.copy_with(userinfo=b"")).rstrip("/")
        self._retries = retries
        self._http = httpx.Client(
            base_url=address,
            headers={"User-Agent": f"genodb/{__version__}"} | _authorization(token),
            timeout=httpx.Timeout(timeout, connect=10),
            # Plain HTTP needs no authorities, and loading them takes longer than most requests.
            verify=True if address.scheme == "https" else ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT),
            # A proxy's loopback is not ours.
            mounts={"all://localhost": None, "all://127.0.0.1": None, "all://[::1]": None},
        )

    def close(self) -> None:
        self._closed = True
        self._http.close()

    def file_url(self, name: str, *, reference: bool = False) -> str:
        return self.url + _route(requests.GetFile(name=name, files=self._files(reference)))[1]

    def _answer(
        self, request: Request, source: Source | None = None, progress: Progress | None = None
    ) -> object:
        """With `progress`, long work runs as a job, which this follows to its end."""
        content = None if source is None else _Sending([source], progress).chunks(source)
        if progress is None or not isinstance(request, _JOBS):
            return _checked(self._exchange(request, content)).content
        started = _checked(self._exchange(request, content, {"Prefer": "respond-async"}))
        job, pause = parse(models.Job, started.content), 0.01
        while job.state == "running":
            progress(job.stage, job.done, job.total)
            time.sleep(pause)
            pause = min(2 * pause, 0.5)
            job = self.job(job.id)
        if job.error is not None:
            raise error_of(job.error.status, job.error.detail, job.error.type)
        return json.dumps(job.result).encode()

    def _streams(self, request: Request) -> Iterator[Stream]:
        for part in _batches(request):
            response = _checked(self._exchange(part, stream=True))
            headers = response.headers
            yield Stream(
                _chunks(response),
                int(headers["content-length"]) if "content-length" in headers else None,
                warnings=json.loads(headers.get("genodb-warnings", "[]")),
                skipped=json.loads(headers.get("genodb-skipped", "[]")),
                close=response.close,
            )

    def _add_many(
        self, request: requests.PostGenomes, files: list[Part], progress: Progress | None
    ) -> models.AddReport:
        """A file that cannot be read is sent empty, so that the server knows which samples would lack it."""
        causes = {part.label: cause for part in files if (cause := _unreadable(part.source))}
        files = [part._replace(source=b"") if part.label in causes else part for part in files]
        sending, boundary = _Sending([part.source for part in files], progress), secrets.token_hex(16)
        headers = {"Content-Type": f"multipart/form-data; boundary={boundary}"}
        response = self._exchange(request, sending.multipart(files, boundary), headers)
        if (problem := _problem_in(response)).get("errors"):
            content = json.dumps(problem | {"genomes": []}).encode()
        else:
            content = _checked(response).content
        report = parse(models.AddReport, content)
        report.errors[:] = [replace(one, detail=causes.get(one.name, one.detail)) for one in report.errors]
        return report

    def _exported(self, request: requests.ExportGenomes) -> Generator[NamedFile]:
        with Download(self._streams(request)) as download:
            yield from files_in_tar(iter(download))

    def _exchange(
        self,
        asked: Request,
        content: Iterator[bytes] | None = None,
        headers: dict[str, str] | None = None,
        stream: bool = False,
    ) -> httpx.Response:
        """A request that changes something is sent again only where no connection was made."""
        (method, path), fields = _route(asked), to_wire(asked)
        if isinstance(asked, requests.GetFile):
            fields, headers = (
                {},
                {"Range": f"bytes={asked.start}-{'' if asked.end is None else asked.end - 1}"},
            )
        # A body holds any length, and stays out of logs.
        in_body = method != "GET" and content is None and bool(fields)
        try:
            request = self._http.build_request(
                method,
                path,
                content=content,
                json=fields if in_body else None,
                params=None if in_body else fields,
                headers=headers,
            )
        except UnicodeEncodeError:
            raise InvalidInputError("a name, query or region is not valid UTF-8") from None
        except httpx.InvalidURL:
            raise InvalidInputError("these names do not fit in an address; make a cohort of them") from None
        repeatable, attempt = method == "GET" or isinstance(asked, _READS), 0
        while True:
            last, pause = attempt >= self._retries, 0.1 * 2**attempt
            try:
                response = self._http.send(request, stream=stream)
            except httpx.TransportError as error:
                dropped = isinstance(error, httpx.NetworkError | httpx.RemoteProtocolError)
                if last or not (isinstance(error, httpx.ConnectError) or (repeatable and dropped)):
                    raise UnreachableError(
                        f"no answer from {self.url} ({str(error) or type(error).__name__}); "
                        "check the address, and that `genodb serve` runs"
                    ) from error
            else:
                if last or not repeatable or response.status_code not in _BUSY:
                    return response
                response.close()
                if (wait := response.headers.get("retry-after", "")).isdecimal():
                    pause = min(int(wait), 30)
            time.sleep(pause)
            attempt += 1


class _Sending:
    """Reads sources one after another, and reports their bytes as one stage."""

    def __init__(self, sources: list[Source], progress: Progress | None) -> None:
        sizes = list(map(size_of, sources))  # a missing file fails before anything is sent
        self._total = None if None in sizes else sum(filter(None, sizes))
        self._done, self._progress = 0, progress

    def chunks(self, source: Source) -> Iterator[bytes]:
        with opened(source) as file:
            while chunk := file.read(1 << 20):
                yield chunk
                self._done += len(chunk)
                if self._progress is not None:
                    self._progress("uploading", self._done, self._total)

    def multipart(self, files: list[Part], boundary: str) -> Iterator[bytes]:
        """httpx's own needs every file open at once, and takes a pipe for empty."""
        for filename, source, folder, genome in files:
            name = filename.translate(
                {ord('"'): "%22", ord("\n"): "%0A", ord("\r"): "%0D", ord("\\"): "\\\\"}
            )
            head = f'--{boundary}\r\nContent-Disposition: form-data; name="file"; filename="{name}"\r\n'
            head += f"Genodb-Folder: {quote(folder or '', errors='surrogateescape')}\r\n"
            if genome is not None:
                head += f"Genodb-Genome: {quote(genome, errors='surrogateescape')}\r\n"
            yield f"{head}\r\n".encode(errors="surrogateescape")
            yield from self.chunks(source)
            yield b"\r\n"
        yield f"--{boundary}--\r\n".encode()


def _unreadable(source: Source) -> str | None:
    """Why a path cannot be read. A pipe is not tried, since opening one may wait, or use it up."""
    try:
        if isinstance(source, str | os.PathLike) and not stat.S_ISFIFO(os.stat(source).st_mode):
            open(source, "rb").close()
    except OSError as error:
        return why_unreadable(error)
    return None


def _route(request: Request) -> list[str]:
    """The method and the path. Slashes and dots are encoded too, so that no part of a name is resolved."""
    names = (name for name in request.options if f"{{{name}}}" in request.route)
    parts = {name: quote(getattr(request, name), safe="").replace(".", "%2E") for name in names}
    return request.route.format_map(parts).split()


def _batches(request: Request) -> Iterator[Request]:
    """Shares its queries out, so that each request fits in a body. There is always one."""
    if not isinstance(request, requests.SearchMany | requests.MatchMany):
        yield request
        return
    batch: list[requests.NamedQuery] = []
    letters = 0
    for query in request.queries:
        if len(batch) == _BATCH_QUERIES or letters >= _BATCH_LETTERS:
            yield request.replace(queries=batch)
            batch, letters = [], 0
        batch.append(query)
        letters += len(query[1])
    yield request.replace(queries=batch)


def _chunks(response: httpx.Response) -> Iterator[bytes]:
    digest, done = xxhash.xxh3_128(), 0
    try:
        for chunk in response.iter_bytes():
            digest.update(chunk)
            done += len(chunk)
            yield chunk
    except httpx.TransportError as error:
        raise UnreachableError(
            f"the reply broke off after {done:,} bytes; see the server's log, or run `genodb verify`"
        ) from error
    checksum = response.headers.get("etag", "").removeprefix("W/").strip('"')
    whole = response.headers.get("content-range") in (None, f"bytes 0-{done - 1}/{done}")
    if whole and len(checksum) == 32 and checksum != digest.hexdigest():
        raise DamagedError("the download does not match its checksum; try again, or run `genodb verify`")


def _checked(response: httpx.Response) -> httpx.Response:
    if response.is_success:
        return response
    problem = _problem_in(response)
    detail = problem.get("detail") or f"the server answered {response.status_code}; is it a genodb server?"
    raise error_of(response.status_code, str(detail), str(problem.get("type")))


def _problem_in(response: httpx.Response) -> dict[str, Any]:
    """Empty where the reply is not a problem, as a proxy's is not."""
    try:
        response.read()
        is_problem = response.headers.get("content-type", "").startswith("application/problem+json")
        return dict(response.json()) if is_problem else {}
    except (httpx.TransportError, ValueError, TypeError):
        return {}


def _authorization(token: str | None) -> dict[str, str]:
    text = (os.environ.get("GENODB_TOKEN", "") if token is None else token).strip()
    if not (text.isascii() and text.isprintable()):  # httpx would quote it in its own error.
        raise InvalidInputError("the token is not one line of ASCII; give what `genodb token create` printed")
    return {"Authorization": f"Bearer {text}"} if text else {}


def _parse_url(url: str) -> httpx.URL:
    try:
        address = httpx.URL(url if "://" in url else f"http://{url}")
        if address.scheme in ("http", "https") and address.host and (address.port or 0) < 1 << 16:
            return address
    except httpx.InvalidURL:
        pass
    raise InvalidInputError(f"{url!r} is not a server's address; write one such as http://127.0.0.1:8000")
