"""Finding sequences in loose blobs and packs."""
