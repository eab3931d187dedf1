"""The page at / with its files under /page/, and /docs. All of them ship with the package."""

import hashlib
from functools import cache
from pathlib import Path

from fastapi import APIRouter, Response
from fastapi.responses import FileResponse
from starlette.exceptions import HTTPException

from genodb._app.web import CONTENT_SECURITY_POLICY, FOLDER

router = APIRouter(include_in_schema=False)

# Not from `mimetypes`, which a system's settings can mislead: browsers refuse a module of another type.
_MEDIA_TYPES = {
    ".html": "text/html",
    ".js": "text/javascript",
    ".css": "text/css",
    ".svg": "image/svg+xml",
    ".txt": "text/plain",
}
_DOCS = {path.name: path for path in (Path(__file__).parents[1] / "docs_page").iterdir()}
_DOCS_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; style-src 'self' 'unsafe-inline'; "
    "frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
}


@router.get("/docs")
async def show_docs() -> Response:
    return await show_docs_file("index.html")


@router.get("/docs/{name}")
async def show_docs_file(name: str) -> Response:
    if name not in _DOCS:
        raise HTTPException(404)
    return FileResponse(_DOCS[name], headers=_DOCS_HEADERS, media_type=_MEDIA_TYPES[_DOCS[name].suffix])


@router.get("/")
async def show_page() -> Response:
    return await show_file("index.html")


@router.get("/page/{name:path}")
async def show_file(name: str) -> Response:
    if name not in _files():
        raise HTTPException(404)
    content, media_type, tag = _files()[name]
    headers = {
        "Content-Security-Policy": CONTENT_SECURITY_POLICY,
        "X-Content-Type-Options": "nosniff",
        "Referrer-Policy": "same-origin",
        "Cache-Control": "no-cache",  # so that an upgrade never mixes old and new modules
        "ETag": tag,
    }
    return Response(content, headers=headers, media_type=media_type)


@cache
def _files() -> dict[str, tuple[bytes, str, str]]:
    """Read once, so that a request's path never reaches the disk."""
    files = {}
    for path in FOLDER.rglob("*.*"):
        if path.suffix in _MEDIA_TYPES:
            content = path.read_bytes()
            tag = f'"{hashlib.sha256(content).hexdigest()[:32]}"'
            files[path.relative_to(FOLDER).as_posix()] = content, _MEDIA_TYPES[path.suffix], tag
    return files
