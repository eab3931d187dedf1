"""What kernels stand on: buffers, threads, mapped and checksummed files, and digests."""
