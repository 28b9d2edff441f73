"""The constants that the paper leaves open. Its own are parameters, in `parameters.ClassicSettings`."""

# Samples.
INDEPENDENT = 1e-8  # the least sine of the angle between a direction and the span of the others
FARTHEST_MOVE = 0.5  # of the way to the interior point; in a set narrower than that allows, directions get shorter

# Steps.
NO_DECREASE = 1e-9  # a step that promises less than this share of Δ‖g‖ is the subproblem's rounding error
SAME_STEP = 1e-12  # a sample whose decrease is this near to a full step's is that step
OVERSHOOT = 1 + 1e-12  # a step that a bound stops goes a little past it, so that projecting lands on it exactly

# The subproblem on a slice.
MOST_CUTS = 20
CUT_ACCURACY = 1e-3  # of the step's length
SLSQP_OPTIONS = {"ftol": 1e-9, "maxiter": 50}

# The subproblem on a shadow.
SHADOW_SEARCHES = 8
SHADOW_AT_REST = 1.001  # a longer path that raises the decrease by less than this factor has come to rest
SHADOW_AIM, SHADOW_ENOUGH = 0.99, 0.95  # of the radius: the length that is aimed for, and the one that will do
SHADOW_GROWTH = 100.0  # the most by which one search lengthens the path
