"""Factorizers, which turn bases into blocks, and the coding of blocks."""
