"""The one interface to an archive. Each method makes a request, which a folder or a server answers."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Literal

from genodb import models
from genodb._connection import Source
from genodb._results import Download, Results
from genodb._saving import save_files
from genodb._searches import Searches
from genodb.errors import InvalidInputError
from genodb.models import requests
from genodb.models.base import Progress, Request
from genodb.models.files import Part, parts_at, stem_and_kind
from genodb.models.problems import error_of
from genodb.models.requests import Names

File = str | os.PathLike[str] | tuple[str, Source]  # a path, or a file name and its content


class Database(Searches):
    """What `genodb.open` returns. Threads may share one. Close it, or use it in a `with` block."""

    url: str

    def add_reference(self, name: str, source: Source, *, progress: Progress | None = None) -> models.Added:
        """Store a reference and index it. `source` is a path, bytes or a binary file."""
        return self._ask(models.Added, requests.PutReference(name=name), source, progress)

    def references(self) -> Results[models.Reference]:
        return self._pages(models.Reference, models.ReferencePage, "references", requests.ListReferences())

    def reference(self, name: str) -> models.ReferenceDetail:
        return self._ask(models.ReferenceDetail, requests.ShowReference(name=name))

    def delete_reference(self, name: str) -> None:
        """Raises ConflictError while genomes are stored against it."""
        self._answer(requests.DeleteReference(name=name))

    def add(
        self,
        name: str,
        source: Source,
        *,
        reference: Names = (),
        cohorts: Names = (),
        method: str = "default",
        pack: bool = True,
        ungap: bool = False,
        replace: bool = False,
        progress: Progress | None = None,
    ) -> models.Added:
        """Store one genome. `source` is a path, bytes or a binary file, or a folder with one assembly."""
        request = requests.PutGenome(
            name=name,
            references=reference,
            cohorts=cohorts,
            method=method,
            pack=pack,
            ungap=ungap,
            replace_=replace,
        )
        if isinstance(source, str | os.PathLike) and os.path.isdir(source):
            parts = [part._replace(genome=name) for part in parts_at(source)]
            return _only(self._add_many(request.as_a(requests.PostGenomes), parts, progress))
        return self._ask(models.Added, request, source, progress)

    def add_many(
        self,
        files: str | os.PathLike[str] | Iterable[File],
        *,
        split: bool = False,
        reference: Names = (),
        cohorts: Names = (),
        method: str = "default",
        pack: bool = True,
        checksums: bool = True,
        ungap: bool = False,
        replace: bool = False,
        pass_only: bool = False,
        missing: requests.Missing = "reference",
        sample: str | None = None,
        progress: Progress | None = None,
    ) -> models.AddReport:
        """Store the genomes in files and folders, with `split` their records, or the samples of VCF files.

        `errors` has the bad ones.
        """
        named = _parts([files] if isinstance(files, str | os.PathLike) else list(files))
        if not named:
            raise InvalidInputError("there is no file to add")
        request = requests.PostGenomes(
            references=reference,
            cohorts=cohorts,
            method=method,
            pack=pack,
            checksums=checksums,
            split=split,
            pass_only=pass_only,
            missing=missing,
            sample=sample,
            ungap=ungap,
            replace_=replace,
        )
        return self._add_many(request, named, progress)

    def genomes(
        self,
        *,
        cohorts: Names = (),
        genomes: Names = (),
        where: Names = (),
        with_variant: Names = (),
        containing: str = "",
        checksums: bool = True,
    ) -> Results[models.Genome]:
        """The union of these cohorts and genomes, or with neither all, narrowed by `where`."""
        request = requests.ListGenomes(
            cohorts=cohorts,
            genomes=genomes,
            where=where,
            with_variant=with_variant,
            containing=containing,
            checksums=checksums,
        )
        return self._pages(models.Genome, models.GenomePage, "genomes", request)

    def genome(self, name: str) -> models.GenomeDetail:
        return self._ask(models.GenomeDetail, requests.ShowGenome(name=name))

    def rename(self, old: str, new: str) -> None:
        """Its cohorts and metadata stay. Raises ConflictError if a genome has the new name."""
        self._answer(requests.RenameGenome(name=old, new_name=new))

    def remove(
        self, genomes: Names = (), *, cohorts: Names = (), where: Names = (), with_variant: Names = ()
    ) -> None:
        """Remove all of them, or none if one is unknown."""
        self._answer(
            requests.RemoveGenomes(cohorts=cohorts, genomes=genomes, where=where, with_variant=with_variant)
        )

    def fasta(
        self,
        genome: str,
        regions: Names = (),
        *,
        bed: str | None = None,
        reverse_complement: bool = False,
        stranded: bool = False,
        progress: Progress | None = None,
    ) -> Download:
        """The upload byte for byte, or regions as samtools prints them. `bed` is a BED file's text."""
        request = requests.GetGenome(
            name=genome, regions=regions, bed=bed, reverse_complement=reverse_complement, stranded=stranded
        )
        return Download(self._streams(request), progress)

    def cohort_fasta(
        self,
        regions: Names = (),
        *,
        cohorts: Names = (),
        genomes: Names = (),
        where: Names = (),
        with_variant: Names = (),
        bed: str | None = None,
        reference: str | None = None,
        reverse_complement: bool = False,
        stranded: bool = False,
        progress: Progress | None = None,
    ) -> Download:
        """Many genomes as one FASTA with PanSN headers: whole, or at regions of their reference."""
        request = requests.GetGenomes(
            regions=regions,
            bed=bed,
            reference=reference,
            reverse_complement=reverse_complement,
            stranded=stranded,
        )
        return Download(
            self._streams(
                request.replace(cohorts=cohorts, genomes=genomes, where=where, with_variant=with_variant)
            ),
            progress,
        )

    def export(
        self,
        directory: str | os.PathLike[str],
        *,
        compress: requests.Compression | None = None,
        cohorts: Names = (),
        genomes: Names = (),
        where: Names = (),
        with_variant: Names = (),
        progress: Progress | None = None,
    ) -> list[Path]:
        """Write each genome to its own file, and then the table `genomes.tsv`. Gives the genomes' paths."""
        request = requests.ExportGenomes(
            compress=compress, cohorts=cohorts, genomes=genomes, where=where, with_variant=with_variant
        )
        return save_files(self._exported(request), Path(directory).expanduser(), progress)[:-1]

    def blocks(
        self, genome: str, region: str | None = None, *, reference: str | None = None, limit: int = 1000
    ) -> models.GenomeBlocks:
        """What a genome copies from its reference. Neighbours are joined until they fit `limit`."""
        request = requests.ShowBlocks(name=genome, region=region, reference=reference, limit=limit)
        return self._ask(models.GenomeBlocks, request)

    def file_url(self, name: str, *, reference: bool = False) -> str:
        """The address of a genome, or a reference, for samtools, pysam or IGV. Its index adds `.fai`."""
        raise InvalidInputError("only a server's files have addresses; run `genodb serve`, or save `file()`")

    def file(
        self,
        name: str,
        start: int = 0,
        end: int | None = None,
        *,
        reference: bool = False,
        progress: Progress | None = None,
    ) -> Download:
        """The bytes from `start` to `end` of the file at `file_url`."""
        if start < 0 or (end is not None and end <= start):
            raise InvalidInputError(f"no bytes lie from {start} to {end}; give 0 <= start < end")
        request = requests.GetFile(name=name, files=self._files(reference), start=start, end=end)
        return Download(self._streams(request), progress)

    def file_index(self, name: str, *, reference: bool = False) -> str:
        """The text of the file's .fai."""
        return self._text(requests.GetFileIndex(name=name, files=self._files(reference)))

    def sequence(
        self,
        digest: str,
        start: int | None = None,
        end: int | None = None,
        *,
        progress: Progress | None = None,
    ) -> Download:
        """The upper-case letters of the sequence with this MD5 or `SQ.` digest."""
        return Download(self._streams(requests.GetSequence(digest=digest, start=start, end=end)), progress)

    def sequence_metadata(self, digest: str) -> models.SequenceMetadata:
        """The sequence's digests and length, and the genomes and references that hold it."""
        return self._ask(models.SequenceReply, requests.DescribeSequence(digest=digest)).metadata

    def service_info(self) -> models.ServiceInfo:
        """What is supported of refget."""
        return self._ask(models.ServiceInfo, requests.DescribeService())

    def cohorts(self) -> Results[models.Cohort]:
        return self._pages(models.Cohort, models.CohortPage, "cohorts", requests.ListCohorts())

    def cohort(self, name: str) -> models.CohortDetail:
        return self._ask(models.CohortDetail, requests.ShowCohort(name=name))

    def set_cohort(
        self,
        name: str,
        genomes: Names = (),
        *,
        cohorts: Names = (),
        where: Names = (),
        with_variant: Names = (),
    ) -> models.CohortDetail:
        """Make the cohort hold exactly these genomes and cohorts, narrowed by conditions on metadata."""
        request = requests.SetCohort(
            name=name, cohorts=cohorts, genomes=genomes, where=where, with_variant=with_variant
        )
        return self._ask(models.CohortDetail, request)

    def change_cohort(self, name: str, *, add: Names = (), remove: Names = ()) -> models.CohortDetail:
        return self._ask(models.CohortDetail, requests.ChangeCohort(name=name, add=add, remove=remove))

    def delete_cohort(self, name: str) -> None:
        """Its genomes stay."""
        self._answer(requests.DeleteCohort(name=name))

    def import_metadata(
        self,
        table: Source,
        *,
        key: str | None = None,
        date_order: Literal["dmy", "mdy"] | None = None,
        decimal: Literal["point", "comma"] | None = None,
        encoding: str | None = None,
    ) -> models.MetadataReport:
        """Attach CSV, TSV, xlsx or ods to the genomes that it names. Give a path, bytes or a binary file."""
        request = requests.ImportMetadata(key=key, date_order=date_order, decimal=decimal, encoding=encoding)
        return self._ask(models.MetadataReport, request, table)

    def export_metadata(
        self,
        *,
        format: Literal["tsv", "csv"] = "tsv",
        cohorts: Names = (),
        genomes: Names = (),
        where: Names = (),
        with_variant: Names = (),
    ) -> Download:
        return self._table(
            requests.ExportMetadata(cohorts=cohorts, genomes=genomes, where=where, with_variant=with_variant),
            format,
        )

    def metadata_columns(
        self,
        *,
        values: int = 20,
        cohorts: Names = (),
        genomes: Names = (),
        where: Names = (),
        with_variant: Names = (),
    ) -> models.MetadataColumns:
        """Each column, with its commonest values."""
        request = requests.ListColumns(
            values=values, cohorts=cohorts, genomes=genomes, where=where, with_variant=with_variant
        )
        return self._ask(models.MetadataColumns, request)

    def remove_metadata_column(self, name: str) -> None:
        self._answer(requests.RemoveColumn(name=name))

    def create_token(
        self, name: str | None = None, *, scope: models.TokenScope = "read", cohorts: Names = ()
    ) -> models.NewToken:
        """Keep its `token`, which cannot be shown again. On a server, tokens need an admin's."""
        return self._ask(models.NewToken, requests.CreateToken(name=name, scope=scope, cohorts=cohorts))

    def tokens(self) -> list[models.Token]:
        return self._ask(models.Tokens, requests.ListTokens()).tokens

    def revoke_token(self, name: str) -> None:
        self._answer(requests.RevokeToken(name=name))

    def health(self) -> None:
        """Raises unless the archive answers."""
        self._answer(requests.Health())

    def stats(self) -> models.Stats:
        return self._ask(models.Stats, requests.ShowStats())

    def metrics(self) -> str:
        """In Prometheus' text format."""
        return self._text(requests.ShowMetrics())

    def verify(self, *, progress: Progress | None = None) -> models.VerifyReport:
        """Check every stored byte. Damage is reported, not raised."""
        return self._ask(models.VerifyReport, requests.VerifyArchive(), progress=progress)

    def compact(self, *, progress: Progress | None = None) -> models.CompactReport:
        """Finish all pending packing, and erase what was removed."""
        return self._ask(models.CompactReport, requests.CompactArchive(), progress=progress)

    def job(self, job_id: str) -> models.Job:
        """The state of a long request that a server got with `Prefer: respond-async`."""
        return self._ask(models.Job, requests.ShowJob(id=job_id))

    def _text(self, request: Request) -> str:
        reply = self._answer(request)
        assert isinstance(reply, bytes)
        return reply.decode()

    @staticmethod
    def _files(reference: bool) -> Literal["files", "reference-files"]:
        return "reference-files" if reference else "files"


def _parts(files: list[File]) -> list[Part]:
    """A file that was given by its path is reported under its name alone, unless another has that too."""
    paths = [file for file in files if not isinstance(file, tuple)]
    stems = Counter(stem_and_kind(os.fspath(path))[0] for path in paths)
    parts = []
    for file in files:
        if isinstance(file, tuple):
            parts.append(Part(*file))
        elif os.path.isdir(file) or stems[stem_and_kind(os.fspath(file))[0]] > 1:
            parts += parts_at(file)
        else:
            parts.append(Part(os.path.basename(file), file))
    return parts


def _only(report: models.AddReport) -> models.Added:
    for refused in report.errors:
        raise error_of(refused.status, f"{refused.name}: {refused.detail}")
    report.genomes[0].warnings.extend(report.warnings)
    return report.genomes[0]
