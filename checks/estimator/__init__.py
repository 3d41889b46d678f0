"""θ and H from one field."""
