from tests.api.serving import server, writable
from tests.operations.archive_samples import archive

__all__ = ["archive", "server", "writable"]
