"""Runs the migrations within the transaction that app/store/catalogue/migrate.py has opened."""

from alembic import context

context.configure(connection=context.config.attributes["connection"], transactional_ddl=True)
context.run_migrations()
