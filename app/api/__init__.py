"""FastAPI routes: they translate HTTP, nothing more."""
