from archive_samples import archive

__all__ = ["archive"]
