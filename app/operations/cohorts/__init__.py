"""Named sets of genomes, and their metadata."""
