"""Reads and writes users' files. The modules here undo compression and tell one kind of file from another."""
