"""The page: static files that use only the public routes."""

from pathlib import Path

FOLDER = Path(__file__).parent / "static"

# Nothing inline and nothing foreign. Trusted Types, with no policy, make the browser refuse text as HTML.
CONTENT_SECURITY_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'; trusted-types 'none'"
)
