"""The rows of a mixture's small arrays, each of which has one column for each component.

They are plain arrays, and not records, so that compiled code can hold thousands of them in one.
"""

# A state: the parameters of the components.
WEIGHT, MEAN, VARIANCE = range(3)
# Tallies of the values allocated to each component; deviations are from the component's mean.
COUNT, DEVIATIONS, SQUARES = range(3)
# A prior: the weights are Dirichlet(α), a mean is Normal(b, B), and a variance is inverse gamma,
# as if ν values had shown a variance of S.
CONCENTRATION, MEAN_CENTRE, MEAN_VARIANCE, VARIANCE_DF, VARIANCE_SCALE = range(5)
