"""/v1/cohorts"""

from genodb._client.connection import Connection, Names, listed, members, path_of
from genodb._client.results import Results, paged
from genodb.models import Cohort, CohortDetail, CohortPage


class Cohorts(Connection):
    def cohorts(self) -> Results[Cohort]:
        return paged(
            Cohort, "cohorts", lambda page: self._call(CohortPage, "GET", "/v1/cohorts", params=page)
        )

    def cohort(self, name: str) -> CohortDetail:
        return self._call(CohortDetail, "GET", path_of("cohorts", name))

    def set_cohort(
        self, name: str, genomes: Names = (), *, cohorts: Names = (), where: Names = ()
    ) -> CohortDetail:
        """Make the cohort hold exactly these genomes and cohorts, narrowed by conditions on metadata."""
        return self._call(
            CohortDetail, "PUT", path_of("cohorts", name), json=members(cohorts, genomes, where)
        )

    def change_cohort(self, name: str, *, add: Names = (), remove: Names = ()) -> CohortDetail:
        change = {"add": listed(add), "remove": listed(remove)}
        return self._call(CohortDetail, "PATCH", path_of("cohorts", name), json=change)

    def delete_cohort(self, name: str) -> None:
        """Its genomes stay."""
        self._send("DELETE", path_of("cohorts", name))
