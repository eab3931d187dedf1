"""Packs, which hold what genomes share once: `write_pack` and `Pack`.

docs/internals/packs.md gives the design. A piece holds about 16 million blocks, or fewer in little memory,
and a short visit elsewhere does not cut a genome's fragment. On 600 human haplotypes, predicting junctions
from 64 earlier genomes instead of 8 would save 6% and cost time, and from one would add 27%. The index is:

    NAME.tiles0   for each piece: its tiles' distinct haplotypes, as blocks with 31 bases of each neighbour,
                  and the visits, each a haplotype, a strand and a position
    NAME.leads    text: each 32-base window across a junction, once a tile, as a compressed suffix array
                  pool: its bases, and their compressed suffix array
                  cover: which tiles copy from each stretch of the references and the pool
                  runs: where each genome goes from tile to tile, so that a region can start anywhere
                  layouts: each distinct one, coded alone
"""
