"""The `genodb` command. A topic is a module of `commands`, named once below."""

import atexit
import errno
import gc
import os
import sys
from collections.abc import Iterable, Sequence
from importlib import import_module

import click

import genodb
from genodb._app.cli.output import INTERRUPTED, report
from genodb._app.cli.target import Group
from genodb.errors import GenodbError

# Each module's commands, in the order of --help. Only the one that runs is imported.
TOPICS = {
    "demo": ["demo"],
    "serve": ["serve"],
    "adding": ["add-reference", "remove-reference", "add", "factorize"],
    "searching": ["search", "matches", "pcr", "alleles"],
    "variants": ["variants"],
    "aligning": ["align"],
    "reading": ["get", "export", "list", "show", "rename", "remove"],
    "cohorts": ["cohort", "metadata"],
    "tokens": ["token"],
    "upkeep": ["stats", "verify", "compact", "backup", "recover", "move-catalogue", "move-storage"],
}
_FAILED_IMPORTS = ("failed to map segment", "without exception set")  # for want of memory
_OUT_OF_MEMORY = "out of memory; ask for more, or lower GENODB_THREADS, GENODB_MEMORY or GENODB_PACK_MEMORY"


def main() -> None:
    # numpy's BLAS, which genodb never calls, would start a thread for each core.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and no garbage: at the usual threshold, collecting slows each start and exit.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    try:
        build(_topics_for(sys.argv[1:]))(prog_name="genodb")
    except GenodbError as error:
        report(f"error: {error}")
        sys.exit(1)
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else error
        report(f"error: {_OUT_OF_MEMORY if error.errno == errno.ENOMEM else cause}")
        sys.exit(1)
    except MemoryError:
        report(f"error: {_OUT_OF_MEMORY}")
        sys.exit(1)
    except (RuntimeError, ImportError, SystemError) as error:
        from genodb._app.runtime.parallel import lacks_thread, no_thread

        if not (lacks_thread(error) or any(sign in str(error) for sign in _FAILED_IMPORTS)):
            raise
        report(f"error: {no_thread() if lacks_thread(error) else _OUT_OF_MEMORY}")
        sys.exit(1)
    except (KeyboardInterrupt, SystemExit) as stop:
        if isinstance(stop, SystemExit) and stop.code != INTERRUPTED:
            raise
        # Everything has been tidied up, but a thread may still wait for input.
        os._exit(INTERRUPTED)


def build(topics: Iterable[str] = TOPICS) -> click.Group:
    program = Group("genodb", "A genome archive that is also an index. `genodb demo` shows it at work.")
    program.context_settings["help_option_names"] = ["-h", "--help"]
    for topic in topics:
        program.commands.update(import_module(f"genodb._app.cli.commands.{topic}").commands.commands)
    version = click.version_option(
        genodb.__version__, message="genodb %(version)s", help="Print the version."
    )
    return version(program)


def _topics_for(arguments: Sequence[str]) -> Iterable[str]:
    """The topic of the command that is named, or all of them for help and errors."""
    words = iter(arguments)
    for word in words:
        if word in ("--data", "--url"):
            next(words, None)
        elif not word.startswith(("--data=", "--url=")):
            return [topic for topic, names in TOPICS.items() if word in names] or TOPICS
    return TOPICS
