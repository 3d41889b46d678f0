"""The experiments of a study whose solver draws its own noise.

    rows.py      whether the solver gives rows of u, and their sums for `unknown_noise/`
    quiet.py     the terms, sharply, after the noise has been switched off
    reversal.py  Itô's integral, sharply, from one step on a noise and on its opposite
    start.py     the initial data, from the mean of the first steps
    velocity.py  whether v is u_t

The sharp tests need a generator that is ours: `rng`, or NumPy's global functions.
"""
