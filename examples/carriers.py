"""Which genomes carry a sequence, and what lies around it?

With `genodb demo` running:

    python examples/carriers.py http://127.0.0.1:8000 AGCCACAGTGGGGGAGGGGTGCCATGAAGAGA
"""

import sys
from itertools import islice

import genodb

folder_or_url, query = sys.argv[1:]

with genodb.open(folder_or_url) as archive:
    for name, cohort in archive.counts(query).cohorts.items():
        print(f"{name}: {cohort.carriers} of {cohort.size}")

    for hit in islice(archive.search(query), 3):
        # Hits and BED rows are both 0-based and end-exclusive.
        bed = f"{hit.sequence}\t{max(hit.start - 10, 0)}\t{hit.end + 10}\n"
        region = archive.fasta(hit.genome, bed=bed, reverse_complement=hit.strand == "-")
        print(f"\n{hit.genome}\n{region.read().decode()}", end="")
