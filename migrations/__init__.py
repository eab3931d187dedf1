"""The catalogue's Alembic migrations, applied on opening. CONTRIBUTING.md says how to add one."""
