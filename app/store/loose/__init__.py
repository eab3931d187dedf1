"""Loose blobs, which hold genomes as they came in: `encode_genome`, `LooseWriter` and `LooseBlob`."""
