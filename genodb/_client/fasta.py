"""/v1/fasta"""

from genodb._client.connection import Connection, Names, Progress, listed, path_of, selecting
from genodb._client.results import Download


class Fasta(Connection):
    def fasta(
        self,
        genome: str,
        regions: Names = (),
        *,
        bed: str | None = None,
        reverse_complement: bool = False,
        progress: Progress | None = None,
    ) -> Download:
        """The upload byte for byte, or regions as samtools prints them. `bed` is a BED file's text."""
        body = {"region": listed(regions), "bed": bed, "reverse_complement": reverse_complement}
        response = self._send("POST", path_of("fasta", genome), json=body, reads_only=True, stream=True)
        return Download(iter([response]), progress)

    def cohort_fasta(
        self,
        regions: Names = (),
        *,
        cohorts: Names = (),
        genomes: Names = (),
        where: Names = (),
        bed: str | None = None,
        reference: str | None = None,
        reverse_complement: bool = False,
        progress: Progress | None = None,
    ) -> Download:
        """Many genomes as one FASTA with PanSN headers: whole, or at regions of their reference."""
        body = selecting(cohorts, genomes, where) | {"region": listed(regions), "bed": bed}
        body |= {"reference": reference, "reverse_complement": reverse_complement}
        response = self._send("POST", "/v1/fasta", json=body, reads_only=True, stream=True)
        return Download(iter([response]), progress)
