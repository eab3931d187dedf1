"""Hits, counts, matches, primers and alleles."""
