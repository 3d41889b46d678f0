"""A user's function or program, turned into a `Subject`."""
