"""Where a batch runs. Each back end is a `Backend` of checks/engine/backend.py."""
