"""Finds a region of a reference in genomes: `project`."""
