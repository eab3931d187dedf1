"""Indexes of a reference: the compressed suffix tree and the k-mer table.

The tree is our own, as pysdsl is unmaintained and binds no suffix tree; `python -m benchmarks.tree` compares
it with SDSL's. It has three pieces, whose sizes depend on the text's length alone:

    _rows       the BWT, and the position of every 16th base                3.9 to 4.8 bits a base
    _prefixes   a lower bound on the LCP of every 32nd suffix               0.07
    _shape      how LCP values compare: parentheses, and a bit for ties     3.3

A pack's index has only the first, with every 64th position. Samples follow the text, so turning a row into a
position takes at most 16 steps however repetitive the text is. Counting takes a step for each base of the
query. Letter sets and mismatches backtrack; past n / 16 + 50,000 steps, `count` answers -1 and the caller
scans. Only `maximal_matches` reads the other two pieces, in amortized O(log n) for each base of the query.

Building takes 6 MiB and 6 bytes a base. A reference that passes the budget, or 2^30 bases, is cut into at
most 10,000 equal parts, `index/NAME.tree0` and so on. Each runs 512 bases into the next, and owns the hits
that start before the next does. The few starts that could run past a part's end are checked against the
bases, which inside a long tandem repeat costs up to the square of the query's length. Parts on disk are kept
unless one alone would pass a given budget.

A part that is missing, old or damaged is built on first use, by one process while the others wait on
`NAME.tree-lock`. Kernels check every offset, so a file that is overwritten while mapped cannot lead them
astray.
"""
