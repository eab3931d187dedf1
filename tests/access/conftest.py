from tests.access.guarded import crowded

__all__ = ["crowded"]
