"""Closes a connection in stages when the reply ends before the request's body does (RFC 9112, 9.6).

Closing at once would reset it, and a client that is still sending would never read why it was refused.
"""

import asyncio
import weakref
from contextlib import suppress

from uvicorn.protocols.http.httptools_impl import RequestResponseCycle

_LINGER_SECONDS = 30


class LingeringTransport:
    """The part of a transport that one request uses. While it `lingers`, drop whatever arrives."""

    def __init__(self, cycle: RequestResponseCycle) -> None:
        self._cycle = weakref.proxy(cycle)  # which holds this
        self._transport = cycle.transport
        self.write, self.is_closing = cycle.transport.write, cycle.transport.is_closing
        self.lingers = False

    def close(self) -> None:
        if self.is_closing() or not (self._cycle.response_complete and self._cycle.more_body):
            self._transport.close()
        elif not self.lingers:
            self.lingers = True
            with suppress(OSError):  # The client has gone.
                self._transport.write_eof()
            # The client's own close usually comes first.
            asyncio.get_running_loop().call_later(_LINGER_SECONDS, self._transport.close)
