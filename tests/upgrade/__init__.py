"""Databases and optimizer states as each release wrote them, which every later release must open and carry on.

`make stored-data` writes those of the present version. Those of a version that was released never change.
Write them with PostgreSQL 15, the oldest that the tests run on: `pg_restore` cannot read a newer version's dump.
"""
