"""Stores references, genomes, and the samples of VCF files."""
