"""genodb add-reference, remove-reference, add, factorize"""

import json
import sys
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import closing, suppress
from dataclasses import asdict
from typing import Annotated

import click

from genodb._app.archive.progress import no_progress
from genodb._app.cli.declaring import Argument, Option
from genodb._app.cli.options import (
    Memory,
    MethodName,
    Scheduler,
    open_named,
)
from genodb._app.cli.output import (
    progress_bar,
    report,
    row,
    warn,
    write_lines,
)
from genodb._app.cli.target import Target, command
from genodb._app.operations.adding.uploads import find_uploads
from genodb.errors import InvalidInputError
from genodb.models import Added, Refused, requests

_MOST_REPEATS = 5  # of one warning, before the rest are only counted

commands = click.Group()
Name = Annotated[str, Argument(metavar="NAME", help="The reference's name.")]


@command(commands, "add-reference")
def add_reference(
    target: Target,
    name: Name,
    file: Annotated[str, Argument(metavar="FILE", help="FASTA, GenBank, zip and more; - is stdin.")],
    memory: Memory = None,
) -> None:
    """Store a reference, and build its indexes."""
    with open_named(file) as source, progress_bar() as progress:
        added = target.open(create=True, memory=memory).add_reference(name, source, progress=progress)
    _print_outcomes("reference", [added])


@command(commands, "remove-reference")
def remove_reference(target: Target, name: Name) -> None:
    """Delete a reference that no genome uses."""
    target.open().delete_reference(name)


@command(commands, "add")
def add(
    target: Target,
    paths: Annotated[
        Sequence[str],
        Argument(
            metavar="FILE_OR_FOLDER",
            help="FASTA, GenBank, VCF, zip, tar and more; - is stdin.",
        ),
    ],
    reference: Annotated[
        Sequence[str],
        Option(metavar="NAME", help="Repeatable. By default the closest, or one chosen from the genomes."),
    ] = (),
    cohort: Annotated[
        Sequence[str], Option("--cohort", metavar="COHORT", help="Join this cohort. Repeatable.")
    ] = (),
    name: Annotated[str | None, Option(help="The name of the one genome, or of a VCF's one sample.")] = None,
    split: Annotated[bool, Option("--split", help="Make a genome of each record.")] = False,
    ungap: Annotated[bool, Option("--ungap", help="Store an alignment without its gaps.")] = False,
    no_pack: Annotated[bool, Option("--no-pack", help="Leave them loose, for `compact`.")] = False,
    replace: Annotated[
        bool, Option("--replace", help="Replace genomes of the same names. Cohorts and metadata stay.")
    ] = False,
    pass_only: Annotated[bool, Option("--pass-only", help="Leave out a VCF's filtered calls.")] = False,
    missing: Annotated[
        requests.Missing, Option(help="What a genome gets where its VCF has no call.")
    ] = "reference",
    method: MethodName = "default",
    memory: Memory = None,
    scheduler: Scheduler = None,
) -> None:
    """Store genomes, or the haplotypes of VCF files. A bad file is reported, and the rest are stored."""
    try:
        uploads = find_uploads(paths, name, split=split)
        if name is not None and len(uploads) > 1:
            from genodb._app.operations.adding.gathering import require_one

            require_one(uploads)
    except InvalidInputError as error:
        raise click.BadParameter(str(error)) from None
    request = requests.PostGenomes(
        references=reference,
        cohorts=cohort,
        method=method,
        split=split,
        ungap=ungap,
        pack=not no_pack,
        checksums=False,
        replace_=replace,
        pass_only=pass_only,
        missing=missing,
        sample=None if uploads[0].named else name,
    )
    with progress_bar() as progress:
        archive = target.open(create=not reference, memory=memory, scheduler=scheduler)
        outcomes = archive._add_uploads(request, uploads, progress or no_progress, lambda text: warn([text]))
        with closing(outcomes):
            _print_outcomes("genome", outcomes)


@command(commands, "factorize")
def factorize(
    target: Target,
    paths: Annotated[
        Sequence[str], Argument(metavar="FILE_OR_FOLDER", help="FASTA, plain or compressed; - is stdin.")
    ],
    against: Annotated[Sequence[str], Option(metavar="FILE", help="A reference, as FASTA. Repeatable.")],
    method: MethodName = "default",
    memory: Memory = None,
) -> None:
    """Measure a method: print one JSON line for each genome, and store nothing."""
    from genodb._app.operations.adding.factorize import factorize
    from genodb._app.operations.adding.gathering import gather

    if [*paths, *against].count("-") > 1:
        raise click.BadParameter("stdin can be read only once")
    settings = target.settings(memory)
    references, genomes = (
        gather(find_uploads(given, split=True), None, settings.max_upload, lambda text: warn([text]))
        for given in (against, paths)
    )
    outcomes = factorize(method, references, genomes, settings.memory)
    failed = False
    with closing(outcomes):
        for outcome in outcomes:
            if isinstance(outcome, Refused):
                report(f"error: {outcome.name}: {outcome.detail}")
                failed = True
            else:
                write_lines([json.dumps(asdict(outcome))])
    if failed:
        sys.exit(1)


def _print_outcomes(label: str, outcomes: Iterable[Added | Refused]) -> None:
    """A row for each that is stored, and an error for each other. Any error fails the command."""
    heading = [row([label, "status", "bases", "fasta_bytes", "stored_bytes"])]
    all_stored = True
    said: Counter[str] = Counter()
    for outcome in outcomes:
        if isinstance(outcome, Refused):
            report(f"error: {outcome.name}: {outcome.detail}")
            all_stored = False
            continue
        said.update(outcome.warnings)
        warn((text for text in outcome.warnings if said[text] <= _MOST_REPEATS), outcome.name)
        status = "added" if outcome.created else "repaired" if outcome.repaired else "unchanged"
        status = "replaced" if outcome.replaced else status
        cells = [outcome.name, status, outcome.bases, outcome.fasta_bytes, outcome.stored_bytes]
        # `add | head` must not stop storing halfway.
        with suppress(SystemExit):
            write_lines([*heading, row(cells)])
        heading.clear()
    for text, count in said.items():
        if count > _MOST_REPEATS:
            warn([text], f"{count - _MOST_REPEATS:,} more")
    if not all_stored:
        sys.exit(1)
