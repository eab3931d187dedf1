"""Local alignments of genes. Others use `alignments`; `places` finds where to align."""
