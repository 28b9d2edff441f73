"""The constants of the interpolation of a fit. Lengths are in radii of the trust region, unless said otherwise.

Those of the prior, its learning and the region were tuned together, on fits from perturbed starts.
"""

# Memory, in residuals.
KEPT_RESIDUALS = 500_000  # more points are kept only where a model needs them
MOST_RESIDUALS = 4_000_000  # a fit whose fewest points hold more is left to the Gauss–Newton iteration

# The prior. Order 2 has the variance `curvature`, and order 3 `bend` times that.
FOURTH_ORDER, FIFTH_ORDER = 0.016, 2.6e-5  # times the square and the cube of the bend
ALONE = 0.33  # the further variance of a variable's own curvature
SLOPE_PRIOR = 1e4  # times the steepest rise; it decides only along directions that were never sampled
FIRST_CURVATURE, FIRST_BEND = 2.1, 0.017  # the former is a multiple of the value
CURVATURE_LIMITS, BEND_LIMITS = (1e-200, 1e200), (2e-5, 1.2)

# Learning it. An inertia is the weight of what is believed already, in points.
CURVATURE_INERTIA, BEND_INERTIA, NOISE_INERTIA = 1e-3, 0.029, 2.0
BEND_CHANGE = 3.0  # the largest factor on it in one step
AXIS_INERTIA, AXIS_LEARNING, AXIS_CHANGE = 0.015, 0.19, 1.3  # for each axis: also its rate, and a cap on the evidence
SHEAR_INERTIA, SHEAR_LEARNING = 0.19, 0.05  # for the directions between the axes, of which the points say less

# The model's minimizer.
MODEL_PASSES = 10
LAST_MODEL_PASS = 1e-2  # a pass that hopes for less than this share of the gain, or of what is left, is not taken
LARGE_RESIDUALS = 0.36  # where a step gains less than this share of the value, the residuals' curvature counts
FIRST_DAMPING, DAMPING_FACTOR = 1.0, 5.0  # the former is a multiple of the curvature along the pass that failed
CORRECTION_DAMPING = 5.0  # likewise; it keeps the way back to a valley's floor from sliding along it

# What doubt in the slopes costs, and when a point is spent on it.
CENTRAL_EXPOSURE = 0.019  # the weight of the centre's residuals, beside those that the step is to leave
UNLIKE_ERRORS = 1.9  # the weight, in points, of errors unlike any seen so far
FLAT_REACH = 1.4  # how far a wrong slope would lead a step along a flat direction
NO_CURVATURE = 1e-280  # stands for none, so that it can be divided by
WORTH_A_POINT, WORTH_A_NOISY_POINT = 1.2, 1.04  # times what the step promises
MENDING_LENGTH = 0.042  # of the step's length,
AUDIBLE_LENGTH = 2.6  # or this many times the length at which curvature equals the noise

# The opening. Lengths are in usual steps.
WHISPER, OPENING_LENGTH = 1.4e-8, 1.4e-4  # of the first sample, and of the others if there is no noise
NOISY_LENGTH, WIDEST_SAMPLE = 1.9, 0.5  # the factor on the fourth root of the noise's share of the value, and a cap
TOO_SHORT = 10.0  # if samples should have been this many times longer, the opening starts anew
CLEAR_CHANGE = 1e3  # times the noise; a whisper that changes less gives no slope
OPENING_RETRIES, RETRY_LENGTH = 4, 0.7  # for each variable; a failed sample is tried on the other side, and shorter
SHORTEST_RETRY = 1e-6  # of a sample that changed the residuals by more than their size
FAINTEST_AXIS, STEEPEST_AXIS = 0.0015, 190.0  # changes over a usual step, in that size; beyond them the scale is mended

# Noise and failures.
LOUD_WHISPER = 1e-5  # of the residuals' size; a whisper that changes them more may have heard noise
REPEAT_LENGTH = 1e-12  # of the sample that tells: it is the centre, but no cache answers for it
HEARD = 10.0  # a change must be this many times what else explains it, to count
NOISY_STEPS = 10  # steps lost in the noise, in a row and for each variable, before the end
WILD = 1e3  # times the expected change of the residuals; more is a penalty or an overflow

# The trust region.
FIT_RADIUS = 2.2  # times the usual radius: a model of each residual holds farther than one of their sum
OWN_SIZE, LARGEST_OWN_SIZE = 0.53, 2.0  # the power of a start's size over its scale that an axis follows, and a cap
EXACT_RATIO, FAIR_RATIO = 0.032, 0.75  # the actual gain over the promised one is this near to 1, or at least this
EXACT_GROWTH, FAIR_GROWTH, MIDDLING_GROWTH, POOR_SHRINK = 3.5, 2.3, 1.03, 0.5  # the next radius, in the step's lengths
RADIUS_KEPT, LEAST_KEPT = 0.43, 0.11  # after a step that gains, and after a poor one
INAUDIBLE_GROWTH = 1.13  # after a step that is lost in the noise
RUNAWAY_SIZE = 1e8  # in first radii; the scale is too small or the fit has no minimum
