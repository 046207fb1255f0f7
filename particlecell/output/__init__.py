"""Measured quantities, a run's files, and the report. The report reads the files, and needs no Firedrake."""
