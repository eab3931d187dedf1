"""FASTA, its index and regions, and files of queries."""
