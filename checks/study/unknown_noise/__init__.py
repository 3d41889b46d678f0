"""The equation that rows of u obey, when the noise that made them is not known.

That is so for a solver that draws its own noise, and for a saved run. Without dW, the residual of
the declared equation *is* the noise, if the equation is right. So two things are tested apart.

- Nothing in the past may predict the residual. What does predict it is a wrong term.
- What is left must have the size of θ F(u) dW.

Every number is a mean over independent *units*: whole paths, or blocks of time within a path.

    frame.py        the grid, and the test functions in x
    fields.py       the residual along one unit, and the terms that may be wrong
    calibration.py  what is settled on a few paths, before the units are summed
    sums.py         all the sums of one unit
    tolerances.py   what a pass needs, and the table of how well each term was seen
    evidence.py     the means of the sums, as the files below get them
    fits.py         the coefficients of the linear terms, the drift and Itô's integral
    causes.py       which of those terms explain a failure
    operator.py     the findings on them
    ends.py         the boundary condition
    strength.py     the noise's amplitude and spectrum, and whether it is fresh in each step
    weight.py       how the noise's strength depends on u, and on x
"""
