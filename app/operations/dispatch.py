"""Which operation answers each request. A server and `genodb.open` both come through here."""

from collections.abc import Callable
from importlib import import_module
from inspect import signature
from typing import Any

from genodb._app.archive.archive import Archive
from genodb.models import requests
from genodb.models.base import Request, per_class

# By name, so that a command imports only the one that it needs.
OPERATIONS: dict[type[Request], str] = {
    requests.FindHits: "searching.search.search_page",
    requests.CountHits: "searching.search.search_counts",
    requests.MapHits: "searching.search.hit_map",
    requests.FindLocusHits: "searching.by_locus.locus_page",
    requests.SearchMany: "searching.search.search_table",
    requests.FindMatches: "searching.matches.matches_page",
    requests.CoverQuery: "searching.matches.matches_coverage",
    requests.MatchMany: "searching.matches.matches_table",
    requests.CountCopies: "searching.align.align_counts",
    requests.AlignMany: "searching.align.align_table",
    requests.FindProducts: "searching.pcr.pcr_page",
    requests.CountProducts: "searching.pcr.pcr_counts",
    requests.FindFailures: "searching.pcr.pcr_failures",
    requests.AmplifyMany: "searching.pcr.pcr_table",
    requests.ReadQueries: "searching.query_files.list_queries",
    requests.ReadPrimers: "searching.query_files.list_primers",
    requests.ListAlleles: "searching.alleles.find_alleles",
    requests.ListVariants: "searching.variants.list_variants",
    requests.CountVariant: "searching.variants.count_variant",
    requests.GetGenome: "reading.fasta.get_fasta",
    requests.GetGenomes: "reading.cohort_fasta.get_cohort_fasta",
    requests.ExportGenomes: "reading.export.export_genomes",
    requests.GetFile: "reading.indexed_files.get_file",
    requests.GetFileIndex: "reading.indexed_files.get_file_index",
    requests.GetSequence: "reading.refget.get_sequence",
    requests.DescribeSequence: "reading.refget.describe_sequence",
    requests.DescribeService: "reading.refget.describe_service",
    requests.ShowBlocks: "reading.dot_plot.genome_blocks",
    requests.PutGenome: "adding.genomes.add_genome",
    requests.PostGenomes: "adding.genomes.add_genomes",
    requests.ListGenomes: "reading.genomes.list_genomes",
    requests.ShowGenome: "reading.genomes.show_genome",
    requests.RenameGenome: "reading.genomes.rename_genome",
    requests.RemoveGenome: "reading.genomes.remove_genome",
    requests.RemoveGenomes: "reading.genomes.remove_selected",
    requests.PutReference: "adding.references.add_reference",
    requests.ListReferences: "reading.references.list_references",
    requests.ShowReference: "reading.references.show_reference",
    requests.DeleteReference: "reading.references.delete_reference",
    requests.ListCohorts: "cohorts.cohorts.list_cohorts",
    requests.ShowCohort: "cohorts.cohorts.show_cohort",
    requests.SetCohort: "cohorts.cohorts.set_selected",
    requests.ChangeCohort: "cohorts.cohorts.change_cohort",
    requests.DeleteCohort: "cohorts.cohorts.delete_cohort",
    requests.ImportMetadata: "cohorts.metadata.import_metadata",
    requests.ExportMetadata: "cohorts.metadata.export_metadata",
    requests.ListColumns: "cohorts.metadata.list_columns",
    requests.RemoveColumn: "cohorts.metadata.remove_column",
    requests.CreateToken: "access.tokens.create_token",
    requests.ListTokens: "access.tokens.list_tokens",
    requests.RevokeToken: "access.tokens.revoke_token",
    requests.ShowStats: "upkeep.stats.stats",
    requests.ShowMetrics: "upkeep.stats.gauges",
    requests.Health: "upkeep.stats.stats",
    requests.VerifyArchive: "upkeep.verify.verify",
    requests.CompactArchive: "upkeep.compact.compact",
    requests.ShowJob: "upkeep.stats.show_job",
}


def perform(archive: Archive, request: Request, **context: object) -> Any:
    """An operation gets what its parameters name: the request's fields, the whole of it as `options` or
    `selection`, and of the `context` such things as `deadline`, `progress` and `source`.
    """
    operation, parameters = operation_of(type(request))
    offered = {**vars(request), **context, "archive": archive, "options": request, "selection": request}
    return operation(**{name: offered[name] for name in parameters if name in offered})


@per_class
def operation_of(kind: type[Request]) -> tuple[Callable[..., Any], list[str]]:
    module, _, name = OPERATIONS[kind].rpartition(".")
    operation = getattr(import_module(f"{__package__}.{module}"), name)
    return operation, list(signature(operation).parameters)
