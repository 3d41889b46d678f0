"""The audit of a saved run: the tests of `study/unknown_noise/`, on rows that a user has stored.

saved_run.py  the rows as the thing under test, and their units
planning.py   the problem that the rows and the declared equation make
claims.py     the checks
"""
