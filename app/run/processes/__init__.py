"""Processes that may crash or hang, and whose descendants end with them."""
