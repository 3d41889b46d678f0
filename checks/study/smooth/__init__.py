"""The solver's limit without noise and with a smooth forcing, where nothing is random."""
