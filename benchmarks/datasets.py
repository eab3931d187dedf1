"""Lays out each collection as NAME/reference.fa and NAME/genomes/*.fa, mostly from Debian's examples."""

import re
import shutil
import subprocess
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from importlib.util import find_spec
from pathlib import Path
from typing import Self

import numpy as np

from benchmarks.fasta import LETTERS, format_record, read_records, read_text
from benchmarks.population import simulate
from benchmarks.processes import run
from benchmarks.variation import Panel, mutate, write_calls

PANEL_START, PANEL_SPAN = 1_000_000, 3_000_000  # the stretch of chromosome 20 that the phased VCF covers
WHOLE_COPIES = [4] * 2 + [3] * 5 + [2] * 9 + [1] * 7  # of chromosome 20, in each synthetic chromosome
# What Debian lacks comes from a folder that the user names, with these files. docs/benchmarks.md has sources.
BROUGHT = {
    "sars2": ["reference.fa", "sequences.fasta.xz"],
    "viruses": ["reference.fa", "sequences.fasta.xz"],
    "pneumo616": ["reference.fa.xz", "contigs.fasta.zst"],
    "c4": ["haplotypes.fasta.xz"],
    "genes": ["resistance.fasta.xz"],
}


class AbsentError(Exception):
    """A collection cannot be had, so the benchmarks that need it are skipped."""


def need(program: str) -> None:
    if shutil.which(program) is None:
        raise AbsentError(f"{program} is not on PATH")


@dataclass(frozen=True)
class Collection:
    folder: Path
    genomes: tuple[Path, ...]  # A genome's name is its file's stem.

    @classmethod
    def at(cls, folder: Path) -> Self:
        return cls(folder, tuple(sorted((folder / "genomes").glob("*.fa"))))

    @property
    def name(self) -> str:
        return self.folder.name

    @property
    def reference(self) -> Path:
        return self.folder / "reference.fa"

    @property
    def fasta_bytes(self) -> int:
        return sum(path.stat().st_size for path in self.genomes)

    def first(self, count: int) -> Self:
        return replace(self, genomes=self.genomes[:count])


@dataclass
class Sources:
    packages: Path
    folders: dict[str, Path | None]  # of the collections in BROUGHT

    def brought(self, name: str) -> list[Path]:
        folder, files = self.folders.get(name), BROUGHT[name]
        if folder is None or not all((folder / file).exists() for file in files):
            raise AbsentError(f"{name} is absent; give --{name} a folder with {' and '.join(files)}")
        return [folder / file for file in files]

    def examples(self, package: str) -> Path:
        """The doc folder of a Debian package, which is unpacked and not installed."""
        folder = self.packages / package
        if not (folder / "usr").exists():
            folder.mkdir(parents=True, exist_ok=True)
            try:
                subprocess.run(["apt-get", "-qq", "download", package], cwd=folder, check=True)
                subprocess.run(["dpkg", "--extract", max(folder.glob("*.deb")), folder], check=True)
            except (OSError, subprocess.CalledProcessError) as error:
                raise AbsentError(f"no Debian package {package} ({error}); try `apt-get update`") from None
        return folder / "usr/share/doc"

    def chromosome(self) -> bytes:
        return read_records(self.examples("vt-examples") / "vt/examples/ref/20.fa.gz")[0][1]

    def panel(self) -> Panel:
        need("bcftools")
        vcf = self.examples("shapeit4-example") / "shapeit4/examples/test/reference.vcf.gz"
        return Panel.read(vcf, PANEL_START)


def _write(folder: Path, reference: bytes, genomes: Iterable[tuple[str, bytes]]) -> None:
    (folder / "reference.fa").write_bytes(reference)
    for name, text in genomes:
        (folder / "genomes" / f"{name}.fa").write_bytes(text)


def _unpacked(paths: Iterable[Path]) -> list[tuple[str, bytes]]:
    return [(path.name.partition(".")[0], read_text(path)) for path in paths]


def _human600(sources: Sources, folder: Path) -> None:
    letters, panel = sources.chromosome()[PANEL_START : PANEL_START + PANEL_SPAN], sources.panel()
    names = [f"{sample}_{copy}" for sample in panel.samples for copy in (1, 2)]
    texts = (format_record("chr20s", mutate(letters, panel.variants, carried)) for carried in panel.carried.T)
    _write(folder, format_record("chr20s", letters), zip(names, texts, strict=True))
    sites = ((0, *site) for site in zip(panel.variants, panel.carried, strict=True))
    write_calls(folder / "cohort.vcf.gz", panel.samples, {"chr20s": len(letters)}, sites)


def _people(sources: Sources, folder: Path, people: int = 1092, bases: int | None = None) -> None:
    need("bcftools")
    if not find_spec("msprime"):
        raise AbsentError("people is simulated with msprime; run `pip install msprime`")
    letters, samples = sources.chromosome()[:bases], [f"P{number:04}" for number in range(people)]
    _write(folder, format_record("chr20", letters), [])
    sites = ((0, *site) for site in simulate(letters, people))
    write_calls(folder / "cohort.bcf", samples, {"chr20": len(letters)}, sites)


def few_people(sources: Sources, folder: Path) -> None:
    _people(sources, folder, 20, 500_000)


def _chr20(sources: Sources, folder: Path) -> None:
    letters = sources.chromosome()
    haplotypes = enumerate(sources.panel().tile(letters, PANEL_SPAN, 32, np.random.default_rng(20)))
    genomes = ((f"sim{number:02}", format_record("chr20", haplotype)) for number, haplotype in haplotypes)
    _write(folder, format_record("chr20", letters), genomes)


def _whole(sources: Sources, folder: Path) -> None:
    random, panel, chromosome = np.random.default_rng(3), sources.panel(), sources.chromosome()
    for number, copies in enumerate(WHOLE_COPIES, 1):
        codes = np.tile(np.frombuffer(chromosome, np.uint8), copies)
        # A fifth of the bases are drawn anew, so that the copies are not exact repeats.
        redrawn = (random.integers(0, 5, len(codes), np.uint8) == 0) & (codes != ord("N"))
        codes[redrawn] = LETTERS[random.integers(0, 4, np.count_nonzero(redrawn), np.uint8)]
        letters = codes.tobytes()
        versions = [letters, *panel.tile(letters, PANEL_SPAN, 2, random)]
        for name, version in zip(["reference", "genomes/sim00", "genomes/sim01"], versions, strict=True):
            _append(folder / f"{name}.fa", format_record(f"chr{number}", version))


def _saureus(sources: Sources, folder: Path) -> None:
    sibelia = sources.examples("sibelia-examples") / "sibelia/examples"
    pair = sibelia / "C-Sibelia/Staphylococcus_aureus"
    ragout = (sources.examples("ragout-examples") / "ragout/examples/S.Aureus").rglob("*.fasta.gz")
    genomes = _unpacked([pair / "RN4220.fasta.gz", *ragout])
    for header, letters in read_records(sibelia / "Sibelia/Staphylococcus_aureus/Staphylococcus.fasta.gz"):
        strains = [strain for strain in ("JH1", "TW20", "MSSA476") if strain in header]
        genomes += [(strain, format_record(header, letters, 70)) for strain in strains]
    _write(folder, read_text(pair / "NCTC8325.fasta.gz"), genomes)


def _klebsiella(sources: Sources, folder: Path) -> None:
    finished = (sources.examples("kleborate-examples") / "kleborate/examples/data").glob("*.fna.xz")
    drafts = (sources.examples("kaptive-example") / "kaptive/examples").glob("*.fasta.gz")
    genomes = dict(_unpacked([*finished, *drafts]))
    _write(folder, genomes.pop("Klebs_HS11286"), genomes.items())


def _species(sources: Sources, folder: Path, species: str, reference: str) -> None:
    examples = sources.examples("ragout-examples") / "ragout/examples" / species
    genomes = dict(_unpacked(examples.rglob("*.fasta.gz")))
    _write(folder, genomes.pop(reference), genomes.items())


def _hpylori(sources: Sources, folder: Path) -> None:
    _species(sources, folder, "H.Pylori", "G27")


def _vcholerae(sources: Sources, folder: Path) -> None:
    _species(sources, folder, "V.Cholerae", "O1_biovar")


def _split(folder: Path, reference: Path, sequences: Path) -> None:
    records = read_records(sequences)
    genomes = ((re.sub("[/|]", "_", header), format_record(header, letters)) for header, letters in records)
    _write(folder, read_text(reference), genomes)


def _sars2(sources: Sources, folder: Path) -> None:
    _split(folder, *sources.brought("sars2"))


def _viruses(sources: Sources, folder: Path) -> None:
    _split(folder, *sources.brought("viruses"))


def _append(path: Path, text: bytes) -> None:
    with path.open("ab") as file:
        file.write(text)


def _pneumo616(sources: Sources, folder: Path) -> None:
    reference, contigs = sources.brought("pneumo616")
    need("zstd")
    _write(folder, read_text(reference), [])
    run("zstd", "--decompress", "--long=30", contigs, "-o", folder / "contigs")
    with (folder / "contigs").open("rb") as lines:
        for title, letters in zip(lines, lines, strict=True):
            isolate, _, header = title[1:-1].decode().partition(" ")
            _append(folder / "genomes" / f"{isolate}.fa", format_record(header, letters[:-1], 70))
    (folder / "contigs").unlink()


def _c4(sources: Sources, folder: Path) -> None:
    for header, letters in read_records(*sources.brought("c4")):
        name = "_".join(header.split("#")[:2])
        path = "reference.fa" if header.startswith("GRCh38#") else f"genomes/{name}.fa"
        _append(folder / path, format_record(header, letters))


_HUMAN = [_human600, _chr20, _whole, _people, _c4]
_MICROBES = [_saureus, _klebsiella, _hpylori, _vcholerae, _pneumo616, _sars2, _viruses]
MAKERS: dict[str, Callable[[Sources, Path], None]] = {make.__name__[1:]: make for make in _HUMAN + _MICROBES}


def made_once(folder: Path, make: Callable[[Path], object]) -> Path:
    """`make` fills an empty folder, which gets its name only when it is whole."""
    if not folder.exists():
        partial = folder.with_name(f"{folder.name}.partial")
        shutil.rmtree(partial, ignore_errors=True)
        partial.mkdir(parents=True)
        make(partial)
        partial.rename(folder)
    return folder


def lay_out(folder: Path, make: Callable[[Sources, Path], None], sources: Sources) -> Collection:
    def fill(partial: Path) -> None:
        (partial / "genomes").mkdir()
        make(sources, partial)

    return Collection.at(made_once(folder, fill))
