"""The catalogue's Alembic migrations, applied on opening. docs/storage.md says how to add one."""
