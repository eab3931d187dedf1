"""What `genodb demo` loads and prints. demo_data/README.md describes the data."""

import tarfile
from collections import defaultdict
from importlib.resources import files

from genodb import Database
from genodb._app.archive.settings import Settings
from genodb._app.cli.output import write_download, write_lines
from genodb._folder import LocalDatabase
from genodb.errors import GenodbError

QUERY = "AGCCACAGTGGGGGAGGGGTGCCATGAAGAGA"  # around the G allele at 20:1,192,766 (GRCh37)
GENOME, REGION = "HG00096_1", "chr20s:1,001-1,120"


def show(settings: Settings) -> None:
    write_lines(
        [
            "Loading 200 kb of chromosome 20 from 100 people of the 1000 Genomes Project,",
            "in two cohorts: GBR (British in England and Scotland) and FIN (Finnish in Finland).",
        ]
    )
    with LocalDatabase(settings, create=True) as archive:
        _load(archive)
        figures, counts = archive.stats(), archive.counts(QUERY)
        write_lines(
            [
                "",
                f"{figures.genomes} haplotypes: {figures.fasta_bytes:,} bytes of FASTA fit a folder of "
                f"{figures.folder_bytes:,}, a ratio of {figures.folder_ratio:,.0f}:1,",
                f"with the reference and all indexes. The genomes alone take {figures.stored_bytes:,}, "
                f"a ratio of {figures.ratio:,.0f}:1.",
                "",
                f"Who carries {QUERY}?",
                *(f"  {name}  {each.carriers} of {each.size}" for name, each in counts.cohorts.items()),
                "",
                f"A region of {GENOME}:",
            ]
        )
        write_download(archive.fasta(GENOME, REGION))


def invitation(url: str) -> list[str]:
    return [
        "",
        f"Open {url} in a browser, or {url}/docs for every route. In another terminal, try:",
        "",
        f"  curl '{url}/v1/search?q={QUERY}&cohort=FIN&limit=3'",
        f"  curl '{url}/v1/search/counts?q={QUERY}'",
        f"  curl '{url}/v1/fasta/{GENOME}?region={REGION}'",
        f"  curl -s '{url}/v1/fasta/{GENOME}' | curl -T - '{url}/v1/genomes/my-copy?cohort=mine'",
        "",
        "Ctrl-C stops the demo, and deletes its folder with anything that you added.",
    ]


def _load(archive: Database) -> None:
    cohorts: dict[str, list[tuple[str, bytes]]] = defaultdict(list)
    with (
        (files("genodb._app.cli") / "demo_data/cohort.tar.xz").open("rb") as file,
        tarfile.open(fileobj=file, mode="r|xz") as bundle,
    ):
        for member in bundle:
            content = bundle.extractfile(member)
            assert content is not None
            source, cohort = content.read(), member.name.rpartition("/")[0]
            if cohort:
                cohorts[cohort].append((member.name, source))
            else:
                archive.add_reference("GRCh37-chr20s", source)
    for cohort, uploads in cohorts.items():
        if errors := archive.add_many(uploads, cohorts=cohort).errors:
            raise GenodbError(f"{errors[0].name}: {errors[0].detail}")
    archive.compact()
