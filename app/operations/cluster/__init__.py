"""Runs the heavy part of add, compact and search on Dask.

Workers read the data folder, or the object store, and leave their results there, in temporary files. They
never open the catalogue and never name a blob, so a task that is killed, repeated or late can harm nothing.
"""
