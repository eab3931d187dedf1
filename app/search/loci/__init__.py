"""Finds a region of a reference in genomes: `project`.

The blocks that copy from the region and 2 kb on each side are chained, and 100 bases on each side of both
edges are aligned afresh. So packing changes an answer only where several alignments are about as good.

`by_locus` goes the other way, from hits to the reference. At least 64 of the bases in a hit and within 100 of
it must come from about one place, so new sequence that shares a few bases by chance is not placed. Across an
indel of up to 1,000 bases the place is longer or shorter by as much. Across a longer jump, it is the longest
copied part, extended to the query's length.
"""
