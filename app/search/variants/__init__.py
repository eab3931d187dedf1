"""Finds how genomes differ from their reference, a window at a time: `calling`."""
