"""The constants that both engines share where outputs have limits."""

FEW_UNDER_LIMITS = 30  # free variables, up to which every point is reused
MOST_MODELLED = 4_000_000  # residuals times samples

# The penalty.
OVER_MULTIPLIER = 1.5  # a weight is at least this many times its multiplier, or the penalty would not be exact
LEAST_WEIGHT = 0.3  # times the value's slope over the limit's; a limit that does not bind yet must not come free
WEIGHT_KEPT = 0.5  # from one step to the next
WEIGHT_JUMP = 10.0  # the most by which weights rise so that a step is a gain
RESTORING_WEIGHT = 3.0  # while the limits are out of reach, coming nearer outweighs the change of value so many times
LEAST_CLOSED = 1e-3  # of the way; a step that comes no nearer than this does not set that weight
NO_NEARER = 1e-6  # of the way; a step that comes no nearer than this has gained nothing

# Aiming inside.
MARGIN_OF_WIDTH = 0.4  # the most, of the range between an output's two limits
ROUNDING_MARGIN = 4.0  # times the error of the arithmetic
NOISY_MARGIN, SURE_MARGIN = 3.0, 2.5  # standard errors: where steps aim, and what a recommended point must keep

# The review.
FIRST_FIRMNESS, FIRMER = 30.0, 100.0  # the limits' stiffness, over the value's slope; and the factor after a futile one
FLAT_LIMIT = 0.1  # of its excess; a limit with less slope is measured by that
FUTILE_REVIEWS = 3  # whose gains in merit gave no better point
MUCH_NEARER = 0.5  # of the violation; with less left, the steps are tried again
SAME_VALUE = 1e-8  # of the value and the progress
LUCKY_BEST = 6.0  # times the noise; the best of many random readings is several deviations low
RETURN_SHARE, RETURN_SIZES = 0.2, 5
