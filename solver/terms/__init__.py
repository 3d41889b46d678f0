"""The functions in an equation: how they are typed, called safely and integrated."""
