"""Packs, which hold what genomes share once: `write_pack` and `Pack`."""
