"""Chooses a folder's assemblies, and passes over the genes, proteins and copies beside them."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from genodb._app.formats.sequences.flat_files import NoSequenceError
from genodb._app.operations.adding.uploads import Upload, peek
from genodb.errors import InvalidInputError, TooLargeError
from genodb.models.files import KINDS, stem_and_kind

GENES = "as genes or proteins"
COPIES = "as other copies of an assembly"
WORKING = "as steps or parts of an assembly"
NO_SEQUENCE = "as annotations with no sequence"
VARIANTS = "as variants, which are added only from a folder with no FASTA"
BESIDE_VARIANTS = "as what variants were called against"
SUFFIX = "for a suffix that is not one of FASTA's"
FILES_SHOWN = 8

ACCESSION = re.compile(r"GC[AF]_\d{9}\.\d+")
# What tools call their files and folders, whichever isolate they are of.
TOOLS = (
    "spades|skesa|shovill|unicycler|flye|dragonflye|megahit|velvet|raven|canu|pilon|racon|medaka|polypolish"
    r"|bakta|pgap|snippy|prokka(?:_\d{8})?"
)
_COMMON_WORDS = (
    "contigs?|scaffolds?|assembly|assemblies|assembled|asm|genomes?|genomic|consensus|sequences?|seqs?|final"
    "|draft|polished|filtered|reoriented|out|outdir|outputs?|results?|data|dataset|ncbi|annot|annotations?"
    f"|annotated|fasta|fna|genbank|gbk|gff3?|dna|snps|stdin|body|{TOOLS}"
)
_COMMON = re.compile(rf"(?i)(?:{_COMMON_WORDS})(?:[-_. ](?:{_COMMON_WORDS}))*")

# Names and headers that are surely of genes: as NCBI, Ensembl, other databases and Prodigal write them.
_GENE_FILES = re.compile(
    r"_from_genomic$|_pseudo_without_product$|\.(?:cdna|cds|pep)\.(?:all|abinitio)$|\.ncrna$"
    r"|(?i:[-_.](?:annotated)?(?:transcripts|cdss|intergenic|GeneCatalog|primaryTranscriptOnly)(?:$|[-_.]))"
    r"|^(?:refMrna|xenoMrna|xenoRefMrna|upstream\d000)$"
)
_GENE_HEADERS = re.compile(
    rb">(?:lcl\|\S+_(?:cds|[a-z]*rna|gene)_|\S+ # \d+ # \d+ # -?1 # |\S+ (?:cdna|cds|ncrna) \w+:\S+:\d+:\d+:)"
)
# And those that are, if an assembly bears the rest of the name.
_GENE_ENDING = re.compile(r"(?i)(?:^|[-_.])(?:cds|cdna|genes?|orfs?|[mrt]?rnas?|transcripts?|proteins?|16s)$")

# An assembler's result, and the paths from its folder of the files that lead up to it, without suffixes.
_ASSEMBLERS = [
    (  # SPAdes, Shovill and Dragonflye
        "contigs|scaffolds",
        r"before_rr|first_pe_contigs|contigs\.reoriented|spades|skesa|megahit|velvet|flye|flye-unpolished|raven"
        r"|miniasm|K\d+/(?!contigs$).+|(?:misc|tmp|corrected|mismatch_corrector|split_input|spades)/.+",
    ),
    (  # Unicycler and Flye
        "assembly",
        r"\d{3}_[a-z_]{6,}\w*|scaffolds|\d\d-(?:assembly|consensus|repeat|trestle|plasmids|contigger|polishing)/.+"
        "|(?:spades_assembly|miniasm_assembly|pilon_polish|read_alignment|simple_bridging|blast)/.+",
    ),
    (r"(?:.+\.)?contigs", "(?:intermediate_contigs|unitigging|correction|trimming)/.+"),  # MEGAHIT and Canu
    (r"snps\.consensus", r"snps\.aligned|snps\.consensus\.subs|ref|reference/.+"),  # Snippy
    (r".+\.consensus", r".+\.(?:preconsensus|muscle\.in|muscle\.out)"),  # ARTIC
    (r"GC[AF]_.+_genomic", r"chr.*|unplaced\.scaf|.+_assembly_structure/.+"),  # NCBI
]
# The forms of one assembly, which end its name, from the best.
_FORMS = ["contigs", "scaffolds", "unitigs", "unassembled", "correctedReads", "trimmedReads"]
_MASKED = re.compile(r"(?i)(?:\.(?:fa|fasta|fna))?(?:^|[-_.])(un|soft|hard|repeat|)[-_]?masked$")
_MASKS = ["un", "soft", "", "repeat", "hard"]
_FORM = re.compile(rf"(|.*[-_.])({'|'.join(_FORMS)})")
ENSEMBL = re.compile(r"(.+)\.dna(|_sm|_rm)\.(primary_assembly|toplevel|[a-z_]+(?:\..+)?)")
_ENSEMBL_ANNOTATION = re.compile(r"(.+?)\.\d+(?:\.[a-z].*)?")
WHOLES = ["primary_assembly", "toplevel"]


class PassedOver:
    def __init__(self) -> None:
        self._labels: dict[str, list[str]] = defaultdict(list)

    def add(self, reason: str, label: str) -> None:
        self._labels[reason].append(label)

    def notes(self) -> Iterator[str]:
        for reason, labels in self._labels.items():
            shown = ", ".join(map(repr, labels[:FILES_SHOWN]))
            more = f" and {len(labels) - FILES_SHOWN:,} more" if len(labels) > FILES_SHOWN else ""
            yield f"passed over {reason}: {shown}{more}; name a file to add it"


@dataclass(eq=False)
class File:
    upload: Upload
    folders: tuple[str, ...]
    stem: str
    kind: str

    @classmethod
    def of(cls, upload: Upload) -> "File":
        folders = tuple(part for part in upload.label.split("/")[:-1] if part not in ("", ".", ".."))
        stem, kind = stem_and_kind(upload.label)
        return cls(upload, tuple(map(_folder_name, folders)), stem, kind or "fasta")

    @property
    def isolate(self) -> tuple[str, ...]:
        """The telling parts of its path: S1/spades/contigs.fa and prokka/S1/S1.fna give S1."""
        return tuple(dict.fromkeys(part for part in (*self.folders, self.stem) if not is_common(part)))


def _folder_name(part: str) -> str:
    stem, kind = stem_and_kind(part)
    return stem if kind == "bundle" else part


def is_common(name: str) -> bool:
    return _COMMON.fullmatch(name) is not None


def assemblies_among(uploads: Iterable[Upload], limit: int, passed: PassedOver) -> list[File]:
    """A folder with no FASTA assembly gives its variants, or failing those its genes."""
    every = [File.of(upload) for upload in uploads]
    annotated = {(file.folders, file.stem) for file in every if file.kind == "genes"}
    reasons = {file: COPIES for file in every if file.kind == "variants"}  # but for the first of a name
    reasons |= {file: SUFFIX for file in every if not stem_and_kind(file.upload.label)[1]}

    def left() -> list[File]:
        return [file for file in every if file not in reasons]

    reasons |= dict.fromkeys(_genes(left()), GENES)
    reasons |= dict.fromkeys(_working_files(left()), WORKING)
    reasons |= dict.fromkeys(_lesser_forms(left()), COPIES)
    reasons |= dict.fromkeys(_other_formats(left()), COPIES)
    reasons |= dict.fromkeys(_annotators_copies(left(), annotated), COPIES)
    reasons |= dict.fromkeys([file for file in left() if _lacks_sequence(file, limit)], NO_SEQUENCE)
    forms = {(file.folders, file.stem): file for file in reversed(every) if file.kind == "variants"}
    variants = [file for file in every if forms.get((file.folders, file.stem)) is file]
    reasons |= dict.fromkeys(variants, VARIANTS)
    if variants and not any(file.kind == "fasta" for file in left()):
        reasons |= dict.fromkeys((file for file in left() if file.kind != "bundle"), BESIDE_VARIANTS)
    genes = [file for file in every if reasons.get(file) == GENES and file.kind != "proteins"]
    chosen = left() or variants or genes or every
    for file in chosen:
        reasons.pop(file, None)
    for file, reason in reasons.items():
        passed.add(reason, file.upload.label)
    return chosen


def _genes(files: list[File]) -> Iterator[File]:
    # Each name, and each start of one that a sign follows: GCF_1_genomic bears GCF_1.
    names = {
        file.stem[: end.start()]
        for file in files
        if not _GENE_ENDING.search(file.stem)
        for end in re.finditer("[-_.]|$", file.stem)
    } | {file.folders[-1] for file in files if file.folders}
    filed = {file for file in files if file.folders and _GENE_ENDING.match(file.folders[-1])}  # genes/S1.fna
    elsewhere = {file.stem for file in files if file not in filed}
    for file in files:
        ending = _GENE_ENDING.search(file.stem)
        if (
            is_named_as_genes(file)
            or (ending and (not ending.start() or file.stem[: ending.start()] in names))
            or (file in filed and file.stem in elsewhere)
            or _starts_as_genes(file)
        ):
            yield file


def is_named_as_genes(file: File) -> bool:
    return file.kind in ("genes", "proteins") or _GENE_FILES.search(file.stem) is not None


def _starts_as_genes(file: File) -> bool:
    if file.kind != "fasta" or not file.upload.size:  # A pipe can be read only once.
        return False
    start = peek(file.upload, 1024)[1] or b""
    record = re.match(rb"(?:\xef\xbb\xbf)?\s*(>[^\r\n]*)([A-Za-z*\s]*)", start)
    if not record:
        return False
    letters = b"".join(record[2].upper().split())
    is_protein = re.search(b"[EFILPQ]", letters) and 2 * len(letters.translate(None, b"ACGTUN")) > len(
        letters
    )
    return bool(is_protein or _GENE_HEADERS.match(record[1]))


def _working_files(files: list[File]) -> Iterator[File]:
    for result, steps in _ASSEMBLERS:
        homes = {file.folders for file in files if file.kind == "fasta" and re.fullmatch(result, file.stem)}
        for file in files if homes else ():
            for depth in range(len(file.folders) + 1):
                below = "/".join((*file.folders[depth:], file.stem))
                if file.folders[:depth] in homes and re.fullmatch(steps, below):
                    yield file


def _lesser_forms(files: list[File]) -> Iterator[File]:
    """Scaffolds beside contigs, Prokka's .fsa beside its .fna, and Ensembl's masked copies and parts."""
    groups: dict[object, list[tuple[tuple[int, ...], File]]] = defaultdict(list)
    for file in files:
        if file.kind != "fasta":
            continue
        if ensembl := ENSEMBL.fullmatch(file.stem):
            assembly, mask, part = ensembl.groups()
            rank = WHOLES.index(part) if part in WHOLES else len(WHOLES), ["", "_sm", "_rm"].index(mask)
            groups[assembly, "Ensembl"].append((rank, file))
        else:
            masked, plain = _MASKED.search(file.stem), _MASKED.sub("", file.stem)
            form = _FORM.fullmatch(plain)
            ranks = _FORMS.index(form[2]) if form else 0, _MASKS.index(masked[1].lower()) if masked else 0
            groups[file.folders, form[1] if form else plain, bool(form)].append(
                ((*ranks, _is_fsa(file)), file)
            )
    for group in groups.values():
        best = min(rank for rank, _ in group)
        yield from (file for rank, file in group if rank != best)


def _is_fsa(file: File) -> bool:
    return file.upload.label.rpartition("/")[2].startswith(file.stem + ".fsa")


def _other_formats(files: list[File]) -> Iterator[File]:
    """Those whose assembly is there in a format that comes earlier in KINDS."""

    def keys(file: File) -> Iterator[object]:
        yield (file.folders, file.stem) if is_common(file.stem) else file.stem
        if accession := ACCESSION.match(file.isolate[-1] if file.isolate else ""):
            yield accession[0]
        if ensembl := (ENSEMBL if file.kind == "fasta" else _ENSEMBL_ANNOTATION).fullmatch(file.stem):
            yield ensembl[1], "Ensembl"

    taken: set[object] = set()
    for kind in KINDS:
        same = [file for file in files if file.kind == kind]
        for file in same:
            if taken.intersection(keys(file)) or (is_common(file.stem) and file.folders in taken):
                yield file
        taken.update(key for file in same for key in (*keys(file), file.folders))


def _annotators_copies(files: list[File], annotated: set[tuple[tuple[str, ...], str]]) -> Iterator[File]:
    """Prokka and Bakta write out again the assembly that they were given, which may lie in another folder."""
    plain = {file.isolate for file in files if (file.folders, file.stem) not in annotated}
    for file in files:
        if (file.folders, file.stem) in annotated and file.isolate and file.isolate in plain:
            yield file


def _lacks_sequence(file: File, limit: int) -> bool:
    if file.kind != "gff" or not file.upload.size:
        return False
    try:
        with file.upload.open() as source:
            file.upload.text(source, limit).peek(1)
    except (InvalidInputError, TooLargeError) as error:
        return isinstance(error, NoSequenceError)
    return False
