"""Local alignments of genes. Others use `alignments`; `places` finds where to align.

The queries' words go into one table, and a pack's distinct text is scanned once: its references, its pool,
and the bases around its junctions, which a process then keeps at 32 bytes each. Loose genomes are scanned
whole. Only tiles with a seed are read, and each distinct stretch around the seeds is aligned once, by
wavefronts, whose work grows with the differences and not with the length.

Of the 26 bases on each side of a seed, half may differ where the shortest alignment asked for has under 100
bases, and a quarter from 640 bases on. A least identity under 80 allows more.
"""
