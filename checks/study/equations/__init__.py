"""The equations that a study knows: each one's grids, reference and plain scheme."""
