"""Whether a grid solver converges to the solution, and how fast."""

# The modules with checks, in the order of a run.
MODULES = ("gates", "equation", "additive", "multiplicative", "rows", "one_step", "law")
