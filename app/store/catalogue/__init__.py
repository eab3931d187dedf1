"""Names, cohorts, jobs, and which blob holds what, on SQLite or PostgreSQL.

`database` opens transactions. The other modules are functions of a connection, one module for each subject.
"""
