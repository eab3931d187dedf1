"""genodb serve"""

from collections.abc import Sequence
from typing import Annotated

import click

import genodb
from genodb._app.cli.declaring import Option
from genodb._app.cli.options import Memory
from genodb._app.cli.output import report
from genodb._app.cli.target import Target, command
from genodb.errors import GenodbError, InvalidInputError, NotFoundError

commands = click.Group()


@command(commands, "serve")
def serve(
    target: Target,
    host: Annotated[str, Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, Option(min=0, max=65535, help="0 takes any free port.")] = 8000,
    workers: Annotated[int, Option(min=1, help="Processes that answer requests.")] = 1,
    no_auth: Annotated[
        bool, Option("--no-auth", help="While there is no token, let in all who reach --host.")
    ] = False,
    allow_host: Annotated[
        Sequence[str],
        Option(metavar="NAME", help="Answer this Host besides loopback, and no others."),
    ] = (),
    allow_origin: Annotated[
        Sequence[str],
        Option(metavar="ORIGIN", help="Let this origin's pages call it (CORS). * lets all pages read."),
    ] = (),
    memory: Memory = None,
) -> None:
    """Serve a folder over HTTP. It is compacted in the background."""
    from genodb._app.runtime.process import lacks_addresses

    if lacks_addresses(240 << 20):  # Its libraries would abort while they load.
        raise GenodbError("a server needs more memory than `ulimit -v` allows; raise that to 250000 at least")
    from genodb._app.api import server
    from genodb._app.api.access import Policy, is_loopback, parse_origin

    if target.url is not None:
        raise click.BadParameter("a server works on a folder; give --data", param_hint="--url")
    has_tokens = (no_auth or not is_loopback(host)) and _has_tokens(target)
    if not (is_loopback(host) or no_auth or has_tokens):
        raise click.BadParameter(
            f"anyone who can reach {host!r} could read and remove genomes; "
            "run `genodb token create` first, or add --no-auth to allow that",
            param_hint="--host",
        )
    if no_auth and has_tokens:
        report("warning: the archive has tokens, so requests need one in spite of --no-auth")
    try:
        origins = frozenset(map(parse_origin, allow_origin))
    except InvalidInputError as error:
        raise click.BadParameter(str(error), param_hint="--allow-origin") from None
    names = frozenset(name.lower() for name in allow_host)
    policy = Policy(
        hosts=names if names or is_loopback(host) else None,
        open=no_auth or is_loopback(host),
        origins=origins,
    )
    settings = target.settings(memory)
    with server.listen(host, port) as listener:
        server.serve(
            listener, settings, policy, workers, lambda url: report(f"serving {settings.data} at {url}")
        )


def _has_tokens(target: Target) -> bool:
    try:
        with genodb.open(target.settings().data) as archive:
            return bool(archive.tokens())
    except NotFoundError:
        return False
