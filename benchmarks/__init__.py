"""genodb beside its peers. docs/benchmarks.md says how to run a benchmark, and how to add one."""

# Each is a module of this package with `measure(bench: Bench) -> Result`. They run in this order.
NAMES = [
    "upload",
    "sizes",
    "no_reference",
    "people",
    "search",
    "interfaces",
    "batches",
    "inexact",
    "align",
    "baselines",
    "download",
    "export",
    "memory",
    "growth",
    "viral",
    "vcf",
    "methods",
    "suffix_tree",
    "load",
    "object_storage",
    "whole",
    "whole_cohort",
]
ONLY_WHEN_NAMED = {"whole", "whole_cohort"}
