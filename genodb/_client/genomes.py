"""Lists, shows and removes genomes."""

from genodb._client.connection import Connection, Names, members, path_of, selecting
from genodb._client.results import Results, paged
from genodb.models import Genome, GenomeDetail, GenomePage


class Genomes(Connection):
    def genomes(self, *, cohorts: Names = (), genomes: Names = (), where: Names = ()) -> Results[Genome]:
        """The union of these cohorts and genomes, or with neither all, narrowed by `where`."""
        selection = selecting(cohorts, genomes, where)
        return paged(
            Genome,
            "genomes",
            lambda page: self._call(GenomePage, "GET", "/v1/genomes", params=selection | page),
        )

    def genome(self, name: str) -> GenomeDetail:
        return self._call(GenomeDetail, "GET", path_of("genomes", name))

    def remove(self, genomes: Names = (), *, cohorts: Names = (), where: Names = ()) -> None:
        """Remove all of them, or none if one is unknown."""
        self._send("POST", "/v1/remove", json=members(cohorts, genomes, where))
