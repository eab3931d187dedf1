"""What `genodb demo` loads and prints. demo_data/README.md describes the data."""

import io
import tarfile
from collections import defaultdict
from importlib.resources import files

from genodb._app.archive.archive import Archive
from genodb._app.archive.settings import Settings
from genodb._app.cli.output import write, write_lines
from genodb._app.operations.adding.genomes import AddOptions, add_genomes, collect
from genodb._app.operations.adding.references import add_reference
from genodb._app.operations.adding.uploads import Upload, genome_name
from genodb._app.operations.reading.fasta import get_fasta
from genodb._app.operations.searching.search import SearchOptions, search_counts
from genodb._app.operations.upkeep.compact import compact
from genodb._app.operations.upkeep.stats import stats
from genodb.errors import GenodbError
from genodb.models import Counts

QUERY = "AGCCACAGTGGGGGAGGGGTGCCATGAAGAGA"  # around the G allele at 20:1,192,766 (GRCh37)
GENOME, REGION = "HG00096_1", "chr20s:1,001-1,120"


def show(settings: Settings) -> None:
    write_lines(
        [
            "Loading 200 kb of chromosome 20 from 100 people of the 1000 Genomes Project,",
            "in two cohorts: GBR (British in England and Scotland) and FIN (Finnish in Finland).",
        ]
    )
    with Archive(settings) as archive:
        _load(archive)
        figures = stats(archive)
        counts = Counts.model_validate_json(search_counts(archive, QUERY, SearchOptions()))
        write_lines(
            [
                "",
                f"{figures.genomes} haplotypes: {figures.fasta_bytes:,} bytes of FASTA are stored in "
                f"{figures.stored_bytes:,}, a ratio of {figures.ratio:,.0f}:1,",
                f"with {figures.reference_bytes:,} for the reference and {figures.index_bytes:,} of index.",
                "",
                f"Who carries {QUERY}?",
                *(f"  {name}  {each.carriers} of {each.size}" for name, each in counts.cohorts.items()),
                "",
                f"A region of {GENOME}:",
            ]
        )
        write(get_fasta(archive, GENOME, [REGION]).chunks)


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


def _load(archive: Archive) -> None:
    cohorts: dict[str, list[Upload]] = defaultdict(list)
    with (
        (files("genodb._app.cli") / "demo_data/cohort.tar.xz").open("rb") as file,
        tarfile.open(fileobj=file, mode="r|xz") as bundle,
    ):
        for member in bundle:
            content = bundle.extractfile(member)
            assert content is not None
            source, cohort = io.BytesIO(content.read()), member.name.rpartition("/")[0]
            if cohort:
                cohorts[cohort].append(Upload.of_stream(genome_name(member.name), source))
            else:
                add_reference(archive, "GRCh37-chr20s", source)
    for cohort, uploads in cohorts.items():
        if errors := collect(add_genomes(archive, uploads, AddOptions(cohorts=(cohort,)))).errors:
            raise GenodbError(f"{errors[0].name}: {errors[0].detail}")
    compact(archive)
