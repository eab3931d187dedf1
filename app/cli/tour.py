"""What `genodb demo` loads and prints: the four jobs in turn. demo_data/README.md describes the data."""

import tarfile
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from importlib.resources import files
from urllib.parse import urlencode

from genodb import Database, models
from genodb._app.archive.settings import Settings
from genodb._app.cli.output import write_lines
from genodb._folder import LocalDatabase
from genodb.errors import GenodbError

GENOME, REGION = "HG00096_1", "chr20s:1,001-1,120"
GENE = "chr20s:161,492-162,418"  # an open reading frame
# All that follows concerns the G allele at 20:1,192,766 (GRCh37).
VARIANT, NEARBY = "chr20s:192766:T:G", "chr20s:190,001-195,000"
QUERY = "AGCCACAGTGGGGGAGGGGTGCCATGAAGAGA"
FORWARD, REVERSE = "ATCAGCCACAGTGGGGGAGT", "GAGATAACAGAGGTGTTGTC"  # The first ends on it.
GUIDE = "CTGATCAGCCACAGTGGGGG"  # It completes this one's PAM.


def show(settings: Settings) -> None:
    write_lines(
        [
            "Loading 200 kb of chromosome 20 from 100 people of the 1000 Genomes Project,",
            "in two cohorts: GBR (British in England and Scotland) and FIN (Finnish in Finland).",
        ]
    )
    with LocalDatabase(settings, create=True) as archive:
        _load(archive)
        for job in _store, _find_gene, _check_primers, _follow_variant:
            title, *lines = job(archive)
            write_lines(["", title, *(f"  {line}" for line in lines)])


def _store(archive: Database) -> Iterator[str]:
    figures = archive.stats()
    yield "1. Store genomes"
    yield (
        f"{figures.genomes} haplotypes: {figures.fasta_bytes:,} bytes of FASTA fit a folder of "
        f"{figures.folder_bytes:,}, a ratio of {figures.folder_ratio:,.0f}:1,"
    )
    yield f"with the reference and all indexes. Any region comes back, as here of {GENOME}:"
    yield from archive.fasta(GENOME, REGION).read().decode().splitlines()


def _find_gene(archive: Database) -> Iterator[str]:
    gene = archive.alleles(GENE).alleles[0].sequence
    copies = Counter((one.allele, one.identity) for one in archive.align(gene, alleles=True))
    yield "2. Find a gene"
    yield f"The {len(gene)} bases of the reading frame at {GENE} have {len(copies)} alleles:"
    for (allele, identity), count in sorted(copies.items()):
        yield f"allele {allele}  {identity:6.2f}% identity  in {count} of the haplotypes"


def _check_primers(archive: Database) -> Iterator[str]:
    amplified = archive.pcr_counts(FORWARD, REVERSE).cohorts
    site, failing = Counter(one.forward_site for one in archive.pcr_failures(FORWARD, REVERSE)).most_common()[
        0
    ]
    yield "3. Check a primer or a guide"
    yield f"{FORWARD} and {REVERSE} amplify {_shares(amplified)}."
    yield f"{site} is what {failing} of the others have under the first: a dot agrees with it."
    for locus in archive.loci(GUIDE, pam="NGG"):
        place = f"{locus.sequence}:{(locus.start or 0) + 1:,}"
        too = "and" if locus.in_reference else "but not"
        yield f"The guide {GUIDE} has an NGG site at {place}"
        yield f"in {locus.carriers} of {locus.size}, {too} in the reference."


def _follow_variant(archive: Database) -> Iterator[str]:
    total = len(list(archive.variants(NEARBY)))
    yield "4. Follow a variant"
    yield f"Of the {total} variants at {NEARBY}, {VARIANT} is behind both of those results."
    yield f"Its carriers are {_shares(archive.variant_counts(VARIANT).cohorts)}."


def _shares(cohorts: Mapping[str, models.CohortCount]) -> str:
    return " and ".join(f"{one.carriers} of {one.size} in {name}" for name, one in cohorts.items())


def invitation(url: str) -> list[str]:
    def link(view: str, **fields: object) -> str:
        return f"{url}/#/{view}?{urlencode(fields, safe=':,')}".rstrip("?")

    return [
        "",
        f"Open {url} in a browser, where each of these is a click away:",
        "",
        f"  genomes   {link('genomes')}",
        f"  a gene    {link('search', q=GENE, gene=1)}",
        f"  primers   {link('primers', forward=FORWARD, reverse=REVERSE)}",
        f"  a guide   {link('search', q=GUIDE, pam='NGG', mismatches=4)}",
        f"  variants  {link('search', q=NEARBY)}",
        f"  a variant {link('search', q=VARIANT)}",
        "",
        f"{url}/docs has every route. In another terminal, try:",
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
