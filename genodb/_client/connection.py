"""Sends requests, and turns what goes wrong into the classes of `genodb.errors`."""

import os
import ssl
import time
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from typing import Any, Self, TypeVar
from urllib.parse import quote

import httpx
from pydantic import TypeAdapter, ValidationError

from genodb import __version__
from genodb._problems import error_of
from genodb.errors import GenodbError, InvalidInputError, UnreachableError
from genodb.models import Job

Reply = TypeVar("Reply")
Names = str | Iterable[str]
Progress = Callable[[str, int, int | None], None]  # the stage, the work done in it, and its total if known

_BUSY = (429, 502, 503)


class Connection:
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

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def job(self, job_id: str) -> Job:
        """The state of a long request that was sent with `Prefer: respond-async`."""
        return self._call(Job, "GET", path_of("jobs", job_id))

    def _call(self, kind: type[Reply], method: str, path: str, **options: Any) -> Reply:
        return parse(kind, self._send(method, path, **options).content)

    def _call_long(
        self, kind: type[Reply], method: str, path: str, progress: Progress | None, **options: Any
    ) -> Reply:
        """With `progress`, the work runs as a job, which this follows to its end."""
        if progress is None:
            return self._call(kind, method, path, **options)
        job = self._call(Job, method, path, headers={"Prefer": "respond-async"}, **options)
        pause = 0.01
        while job.state == "running":
            progress(job.stage, job.done, job.total)
            time.sleep(pause)
            pause = min(2 * pause, 0.5)
            job = self.job(job.id)
        if job.error is not None:
            raise error_of(job.error.status, job.error.detail, job.error.type)
        return parse(kind, job.result)

    def _send(self, method: str, path: str, **options: Any) -> httpx.Response:
        return checked(self._exchange(method, path, **options))

    def _exchange(
        self, method: str, path: str, *, reads_only: bool = False, stream: bool = False, **options: Any
    ) -> httpx.Response:
        """A request that changes something is sent again only where no connection was made."""
        try:
            request = self._http.build_request(method, path, **options)
        except UnicodeEncodeError:
            raise InvalidInputError("a name, query or region is not valid UTF-8") from None
        except httpx.InvalidURL:
            raise InvalidInputError("these names do not fit in an address; make a cohort of them") from None
        repeatable, attempt = reads_only or method == "GET", 0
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


def checked(response: httpx.Response) -> httpx.Response:
    if response.is_success:
        return response
    problem = problem_in(response)
    detail = problem.get("detail") or f"the server answered {response.status_code}; is it a genodb server?"
    raise error_of(response.status_code, str(detail), str(problem.get("type")))


def problem_in(response: httpx.Response) -> dict[str, Any]:
    """Empty where the reply is not a problem, as a proxy's is not."""
    try:
        response.read()
        is_problem = response.headers.get("content-type", "").startswith("application/problem+json")
        return dict(response.json()) if is_problem else {}
    except (httpx.TransportError, ValueError, TypeError):
        return {}


def parse(kind: type[Reply], content: object) -> Reply:
    """From JSON, as bytes or already decoded."""
    adapter: TypeAdapter[Reply] = _adapter(kind)
    try:
        return (
            adapter.validate_json(content) if isinstance(content, bytes) else adapter.validate_python(content)
        )
    except ValidationError as error:
        raise GenodbError(f"the reply is not a {kind.__name__}; is this a genodb server?") from error


def path_of(collection: str, name: str) -> str:
    """Slashes and dots are encoded too, so that no part of a name is resolved as a path."""
    return f"/v1/{collection}/{quote(name, safe='', errors='surrogateescape').replace('.', '%2E')}"


def listed(names: Names) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def selecting(cohorts: Names, genomes: Names, where: Names) -> dict[str, Any]:
    return {"cohort": listed(cohorts), "genome": listed(genomes), "where": listed(where)}


def members(cohorts: Names, genomes: Names, where: Names) -> dict[str, list[str]]:
    return {"cohorts": listed(cohorts), "genomes": listed(genomes), "where": listed(where)}


def pages(fetch: Callable[[dict[str, str]], Reply]) -> Iterator[Reply]:
    """`fetch` gets the parameters that ask for the next page."""
    cursor: dict[str, str] = {}
    while True:
        page: Any = fetch(cursor)
        yield page
        if page.next is None:
            return
        cursor = {"cursor": page.next}


_adapter: Callable[[Any], TypeAdapter[Any]] = cache(TypeAdapter)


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
