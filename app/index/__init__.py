"""Indexes of a reference: the compressed suffix tree and the k-mer table."""
