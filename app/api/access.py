"""The one place where a request's access is decided."""

import asyncio
import ipaddress
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlsplit

from fastapi import FastAPI, Request
from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.middleware.cors import CORSMiddleware
from starlette.types import ASGIApp, Receive, Scope, Send

from genodb._app.api.permissions import PUBLIC, check_permission, need_of
from genodb._app.api.problems import problem
from genodb._app.archive.archive import Archive
from genodb._app.operations.access.keyring import Keyring, Keys
from genodb._app.store.catalogue.tokens import TokenRow
from genodb.errors import InvalidInputError, UnauthorizedError

EVERY_ORIGIN = "*"
_ORIGIN = re.compile(r"https?://([a-z0-9._-]+|\[[0-9a-f:]+\])(:[0-9]{1,5})?")
_EXPOSED = ["Accept-Ranges", "Content-Range", "ETag", "Genodb-Skipped", "Genodb-Warnings", "Location"]


@dataclass(frozen=True)
class Policy:
    """`hosts` are the names that requests may use besides loopback's. None allows every name.

    A server that starts `open` needs no token until one is made. Revoking never opens it again, since it
    knows how many had been `revoked` at its start.
    """

    hosts: frozenset[str] | None = frozenset()
    open: bool = True
    revoked: int = 0
    origins: frozenset[str] = frozenset()  # whose pages may call it, besides its own

    def admits_anyone(self, keys: Keys) -> bool:
        return self.open and not keys.in_force and keys.revoked == self.revoked


class AccessGuard:
    """Refuses foreign pages before routing, and puts a `_Gate` before each of `routes`."""

    def __init__(self, app: ASGIApp, policy: Policy, routes: Sequence[Any]) -> None:
        self._app = app
        self._policy = policy
        for route in routes:
            # Routes outlive an application, so one may have an earlier application's gate.
            if not isinstance(route.app, _Gate):
                route.app = _Gate(route.app, route.path_format)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            headers = Headers(scope=scope)
            try:
                self._check_host(headers)
                if not _is_allowed(self._policy.origins, headers.get("origin"), scope["method"]):
                    _check_origin(headers)
            except HTTPException as refusal:
                await problem(refusal.status_code, refusal.detail, refusal.headers)(scope, receive, send)
                return
            scope["state"]["policy"] = self._policy
        await self._app(scope, receive, send)

    def _check_host(self, headers: Headers) -> None:
        """A web page can point its own domain at loopback, but cannot change the Host that it sends."""
        name, _ = _authority("//" + headers.get("host", "localhost"))
        if self._policy.hosts is not None and not is_loopback(name) and name not in self._policy.hosts:
            raise HTTPException(403, "this Host is not served; use localhost, or serve with --allow-host")


class _Gate:
    """Checks the token before a byte of the body is read, and grants what `archive_of` returns."""

    def __init__(self, app: ASGIApp, path: str) -> None:
        self._app = app
        self._path = path

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        state = scope["state"]
        state["route"] = self._path
        need = need_of(scope["method"], self._path)
        if need == PUBLIC:
            await self._app(scope, receive, send)
            return
        keyring: Keyring = state["keyring"]
        keys = keyring.cached() or await asyncio.to_thread(keyring.load)
        token = None
        if not state["policy"].admits_anyone(keys):
            token = state["token"] = _token_of(scope, keys)
            check_permission(token, need)
        state["granted"] = keyring.archive_for(token)
        with state["capacity"].requests:
            await self._app(scope, receive, send)


def _token_of(scope: Scope, keys: Keys) -> TokenRow:
    given: bytes = next((value for name, value in scope["headers"] if name == b"authorization"), b"")
    scheme, _, secret = given.partition(b" ")
    if scheme.lower() != b"bearer":
        raise UnauthorizedError(
            "this server needs a token; send the header `Authorization: Bearer TOKEN`, or set GENODB_TOKEN"
        )
    if (token := keys.find(secret.strip())) is None:
        raise UnauthorizedError("the token is unknown or revoked; `genodb token create` makes another")
    return token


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
        raise HTTPException(403, "a page of another Origin may not do this; serve with --allow-origin")


def _authority(url: str) -> tuple[str, int | None]:
    """The host's name and port. The name is empty where there is no plain one."""
    try:
        parts = urlsplit(url)
        return ("" if "@" in parts.netloc else parts.hostname or ""), parts.port
    except ValueError:
        return "", None


def parse_origin(text: str) -> str:
    """As a browser would send it."""
    origin = text.lower().removesuffix("/")
    if origin != EVERY_ORIGIN and not _ORIGIN.fullmatch(origin):
        raise InvalidInputError(f"{text!r} is not an origin; write one such as http://localhost:8888")
    return origin.removesuffix(":443" if origin.startswith("https") else ":80")


def _is_allowed(origins: Collection[str], origin: str | None, method: str) -> bool:
    """`*` lets every page read, but only a named origin may change anything."""
    return origin is not None and (
        origin in origins or (EVERY_ORIGIN in origins and method in ("GET", "HEAD"))
    )


def allow_origins(application: FastAPI, origins: Collection[str]) -> None:
    """Call this after adding the guard: a preflight carries no token, and a refusal must be readable."""
    if origins:
        application.add_middleware(
            CORSMiddleware,
            allow_origins=sorted(origins),
            allow_methods=["*"],
            allow_headers=["*"],
            expose_headers=_EXPOSED,
        )
