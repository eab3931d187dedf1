"""What a primer pair amplifies, and why it fails: `Products` and `Failures`.

To explain a failure, a template is taken from the first product, or else from the primer's closest site in
the references or genomes. The primer is aligned where the nearest intact piece of that template points.
"""
