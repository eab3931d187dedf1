"""Finds how genomes differ from their reference, a window at a time: `calling`.

Stored blocks only lead to long exact matches. What lies between those is aligned afresh, at a cost of 4 for a
substitution and 6 + n for a gap, so rows are the same loose or packed.

A part of a genome follows the reference if 1,000 of its bases match, or half of its contig or of the
reference's sequence. A repeat that looks more like another place lies where its flanks put it. Copies under 2
kb yield to longer ones, and a longer duplication may count as a second copy and not as an insertion. A long
deletion needs up to 1,000 matching bases on each side, and rows from a copy elsewhere can lie inside it.
"""
