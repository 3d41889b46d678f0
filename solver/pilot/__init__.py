"""The pilot: a few paths on two lattices, from which `simulate` learns how fine it must be."""
