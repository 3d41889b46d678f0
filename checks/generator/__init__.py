"""The checks of `converge --noise`: a generator of noise, tested alone."""
