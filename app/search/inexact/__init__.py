"""Searches that check the text at each place: `InexactSearch` and `Matches`.

`Matches` looks up evenly spaced windows of the query. Where one is common in a pack's reference, the suffix
tree lists the query's maximal matches with the reference instead, and a genome that has one unchanged is not
read. Loose genomes, and queries of over 8,192 windows, take a pass over all blocks.
"""
