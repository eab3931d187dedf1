"""The one place where a request's access is decided."""

import ipaddress
from dataclasses import dataclass
from urllib.parse import urlsplit

from fastapi import Request
from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Receive, Scope, Send

from app.api.problems import problem
from app.operations.archive import Archive


@dataclass(frozen=True)
class Policy:
    """`hosts` are the names that requests may use besides loopback's. None allows every name."""

    hosts: frozenset[str] | None = frozenset()


class AccessGuard:
    """Refuses a request before any route sees it, or grants it the archive that `archive_of` returns."""

    def __init__(self, app: ASGIApp, policy: Policy) -> None:
        self._app = app
        self._policy = policy

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            try:
                scope["state"]["granted"] = self._decide(scope)
            except HTTPException as refusal:
                await problem(refusal.status_code, refusal.detail, refusal.headers)(scope, receive, send)
                return
        await self._app(scope, receive, send)

    def _decide(self, scope: Scope) -> Archive:
        headers = Headers(scope=scope)
        self._check_host(headers)
        _check_origin(headers)
        archive: Archive = scope["state"]["archive"]
        return archive

    def _check_host(self, headers: Headers) -> None:
        """A web page can point its own domain at loopback, but cannot change the Host that it sends."""
        name, _ = _authority("//" + headers.get("host", "localhost"))
        if self._policy.hosts is not None and not is_loopback(name) and name not in self._policy.hosts:
            raise HTTPException(403, "this Host is not served; use localhost, or serve with --allow-host")


def archive_of(request: Request) -> Archive:
    archive: Archive = request.scope["state"]["granted"]
    return archive


def is_loopback(host: str) -> bool:
    if host in ("localhost", "127.0.0.1"):
        return True
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def _check_origin(headers: Headers) -> None:
    """Another site's page may link here, but neither call a route nor embed one."""
    if (origin := headers.get("origin")) is not None:
        (name, port), own = _authority(origin), _authority("//" + headers.get("host", ""))
        foreign = (
            not name or port != own[1] or not (name == own[0] or is_loopback(name) & is_loopback(own[0]))
        )
    else:
        foreign = (
            headers.get("sec-fetch-site") == "cross-site" and headers.get("sec-fetch-dest") != "document"
        )
    if foreign:
        raise HTTPException(403, "a page of another Origin may not call this server; use the server's own")


def _authority(url: str) -> tuple[str, int | None]:
    """The host's name and port. The name is empty where there is no plain one."""
    try:
        parts = urlsplit(url)
        return ("" if "@" in parts.netloc else parts.hostname or ""), parts.port
    except ValueError:
        return "", None
