"""The noises, all white in time: how each is drawn exactly, and what its spectrum is."""
