"""The constants that both engines share where outputs have limits."""

FEW_UNDER_LIMITS = 10  # free variables, up to which every point is reused
MOST_MODELLED = 4_000_000  # residuals times samples
FITTED_GAIN = 1e-26  # of the progress; about what the rounding of the residuals leaves

# The penalty.
OVER_MULTIPLIER = 1.7  # a weight is at least this many times its multiplier, or the penalty would not be exact
LEAST_WEIGHT = 0.4  # times the value's slope over the limit's; a limit that does not bind yet must not come free
WEIGHT_KEPT, WEIGHT_GROWN = 0.47, 1.9  # from one step to the next
WEIGHT_JUMP = 10.0  # the most by which weights rise so that a step is a gain
RESTORING_WEIGHT = 3.0  # while the limits are out of reach, coming nearer outweighs the change of value so many times
LEAST_CLOSED = 1e-3  # of the way; a step that comes no nearer than this does not set that weight
NO_NEARER = 1e-6  # of the way; a step that comes no nearer than this has gained nothing

# Aiming inside.
MARGIN_OF_WIDTH = 0.4  # the most, of the range between an output's two limits
ROUNDING_MARGIN = 4.0  # times the error of the arithmetic
SURE_MARGIN = 3.0  # standard errors, under random noise, that a recommended point must keep
LOUDER = 3.0  # times what a probe found; a model that sees more noise has missed the shape

# The scale.
SLOPE_SHOWS = 10.0  # times its error
TINY_WAY, REAL_CHANGE = 1e-3, 1e-2  # a run that stays within that share of it, yet changes the value by this, mends it

# The review.
FIRST_FIRMNESS, FIRMER = 30.0, 30.0  # the limits' stiffness, over the value's slope; and the factor after a futile one
FLAT_LIMIT = 0.1  # of its excess; a limit with less slope is measured by that
FIRMNESSES = 4  # that are tried in turn
MUCH_NEARER = 0.5  # of the violation; with less left, the steps are tried again
SAME_VALUE, SAME_DIGITS = 1e-8, 1e-11  # of the progress, and of the value
SAME_PLACE, ROUNDED_PLACE = 1e-8, 1e-14  # of the scale, and of the variables' sizes
NEAR_MISS = 1e-4  # in units of the scale; steps that end farther from the limits have lost them
LUCKY_BEST = 6.0  # times the noise; the best of many random readings is several deviations low

# Steps that get nowhere.
IDLE_GRADIENTS = 12  # they are cut short after the cost of so many, with no better point
REVIEW_GRADIENTS = 20  # and a review, after so many
CLEARLY_NEARER = 0.99  # of the violation
RETURN_SHARE, RETURN_SIZES = 0.2, 5  # the factor on the first radius after each futile end, and the sizes in turn
