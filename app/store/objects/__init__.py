"""Blobs and indexes in an S3-compatible store, and each machine's cache of them."""
