"""Why a solver is wrong. A cause comes from a fit, or is not given."""
