"""The constants of what is tried when steps fail."""

# Hidden bounds.
BLOCKED_STEPS = 2  # in a row, cut short by failures; one may be chance
BOUND_HALVINGS = 10  # they place a bound to a thousandth of the step, so that the gap left is seldom worth a new search

# The safeguard.
SAFEGUARD_SUBSPACE = 3  # the paper's choice
WIDEST_SAFEGUARD_SUBSPACE = 16  # with workers to spare
SAFEGUARD_SHRINK = 0.25  # faster than the paper's 0.5: at a true minimum every iteration is a loss
BRIEF_DEPTH, THOROUGH_DEPTH = 1e-2, 1e-7  # it tries radii from the initial one down to this share of it
SAFEGUARD_ITERATIONS = 40  # if it is still gaining by then, the main engine will gain faster
