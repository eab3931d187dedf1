"""Names, cohorts, jobs, and which blob holds what, on SQLite or PostgreSQL.

`database` opens transactions. The other modules are functions of a connection, one module for each subject.

Both databases run the same plain SQL. SQLAlchemy takes longer to import than a search takes to run, so only
PostgreSQL's pool and the migrations load it.

Ids rise and are never used again, so a cursor is the last id given. Each change raises the generation. A
process keeps a snapshot of blobs, cohorts and names, reads only the generation to know that it is current,
and otherwise reads only what changed. A snapshot reads no genome's row: each blob and cohort lists its
genomes' ids in one compressed value, and names lie in compressed pages of 512 ids. So an answer that is under
way can still name a genome that has since been erased. Jobs are kept for 7 days.
"""
