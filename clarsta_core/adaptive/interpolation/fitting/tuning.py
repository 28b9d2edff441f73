"""The constants of the interpolation of a fit. Lengths are in radii of the trust region, unless said otherwise.

Those of the prior, its learning and the region were tuned together, on fits from perturbed starts.
"""

from clarsta_core.adaptive.interpolation.vector.region import Rules

MOST_RESIDUALS = 4_000_000  # a fit whose fewest points hold more is left to the Gauss–Newton iteration

# The prior.
FIRST_CURVATURE, FIRST_BEND = 2.1, 0.017  # the former is a multiple of the value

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
FIT_REGION = Rules(
    first=2.2,  # a model of each residual holds farther than one of their sum
    own_size=0.53,
    exact=0.032,
    fair=0.75,
    after_exact=3.5,
    after_fair=2.3,
    after_middling=1.03,
    after_poor=0.5,
    kept=0.43,
    least=0.11,
)
RUNAWAY_SIZE = 1e8  # in first radii; the scale is too small or the fit has no minimum
