from tests.api.serving import server, writable

__all__ = ["server", "writable"]
