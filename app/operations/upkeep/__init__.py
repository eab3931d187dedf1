"""Compaction, checks, backups and figures."""
