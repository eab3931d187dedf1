"""A topic is a module with a subclass of `Connection`, named once below."""

from genodb._client.alleles import Alleles
from genodb._client.cohorts import Cohorts
from genodb._client.fasta import Fasta
from genodb._client.files import Files
from genodb._client.genomes import Genomes
from genodb._client.matches import Matches
from genodb._client.metadata import Metadata
from genodb._client.pcr import Pcr
from genodb._client.plots import Plots
from genodb._client.references import References
from genodb._client.results import Download, Results
from genodb._client.search import Search
from genodb._client.tokens import AccessTokens
from genodb._client.upkeep import Upkeep
from genodb._client.uploads import Uploads

__all__ = ["Client", "Download", "Results"]


class Client(
    AccessTokens,
    Alleles,
    Cohorts,
    Fasta,
    Files,
    Genomes,
    Matches,
    Metadata,
    Pcr,
    Plots,
    References,
    Search,
    Upkeep,
    Uploads,
):
    """A genodb server. Threads may share one client. Close it, or use it in a `with` block."""
