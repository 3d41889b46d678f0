"""The claims that a run tests, one family to a module."""
