"""/v1/alleles"""

from genodb import models
from genodb._client.connection import Connection, Names, selecting


class Alleles(Connection):
    def alleles(
        self,
        region: str,
        *,
        reference: str | None = None,
        group_by: str | None = None,
        cohorts: Names = (),
        genomes: Names = (),
        where: Names = (),
    ) -> models.Alleles:
        """The distinct sequences that genomes have at a region of their reference, commonest first."""
        body = selecting(cohorts, genomes, where) | {
            "region": region,
            "reference": reference,
            "group_by": group_by,
        }
        return self._call(models.Alleles, "POST", "/v1/alleles", json=body, reads_only=True)
