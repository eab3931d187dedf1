"""The catalogue, blobs, packs and regions."""
