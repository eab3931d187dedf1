"""File formats, and the buffers that kernels share."""
