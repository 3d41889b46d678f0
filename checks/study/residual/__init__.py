"""The equation that a solver really solves, read from its own rows of u on real noise.

The rows are put into the declared equation, with the simplest differences. For heat that leaves

    ρ[n] = (u[n+1] − u[n])/dt − ν δ²u[n]/dx² − f(u[n]) − θ F(u[n]) dW[n]/(dt·dx).

On the scale of the grid, ρ is large for nearly every scheme. Its averages against smooth test
functions tend to 0 for a right solver, and to the averages of the wrong terms for a wrong one. So
they are fitted, by linear least squares, with the averages of the terms that may be wrong.

    setup.py       the three grids, and the forcing that drives u over its whole range
    rows.py        the solver's rows on those grids
    steps.py       the declared terms along one path
    flux.py        the flux term, and the ways in which schemes take it
    averaging.py   the test functions
    terms.py       the terms that may be wrong: the columns of the fit
    parts.py       the parts of the equation, each with its columns
    absorbers.py   the columns that take up a right scheme's own error
    regression.py  the fit and its uncertainty
    reading.py     all of that together, and the change of each part of the equation
    verdict.py     whether a change is a fault, and when finer grids are read
    curves.py      the solver's own f and F as functions of u
"""
