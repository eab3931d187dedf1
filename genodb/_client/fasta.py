"""/v1/fasta"""

from genodb._client.connection import Connection, Names, Progress, listed, path_of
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
