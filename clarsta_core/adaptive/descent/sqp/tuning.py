"""The constants of sequential quadratic programming. Lengths are in units of the scale, unless said otherwise."""

# The samples.
EXACT_SAMPLE, WIDEST_DIFFERENCE = 3e-8, 0.5
FORWARD_SAMPLE, CENTRAL_SAMPLE = 1.7, 2.0  # times the root, or cube root, of the noise over the curvature
IDLE_LIMIT = 0.3  # that share is at least this much of any limit's noise over its slope

# The model.
CURVED_PROGRESS = (
    0.1  # with no pairs, the curvature is at least this share of the progress over the first radius squared
)
FIRST_FIT_DAMPING = 0.1  # of that, beside a fit's JᵀJ
LEAST_REST = 1e-10  # of JᵀJ's diagonal, which Woodbury's formula needs

# The way to the linearized limits.
OPENING_DEPTH = 1e-2  # of their distance
FALLS_SHORT = 1e-2  # of their distance, that may be left
NEAREST_SHARE = 0.9  # of the way to the nearest point, where they cannot all be met: that leaves the step some room
FARTHEST_EXCESS = 1e4  # steps; no excess counts as farther off
ROW_PRECISION = 1e-13
ELASTICITY = 1e-9  # by which a row gives way under a pressure of 1
FAR_ROW = 1e4  # times the step's length; a farther row cannot bind
DUAL_PROJECTIONS, DUAL_PAIRS, DUAL_TOLERANCE = 150, 25, 1e-9

# The length, as a share of the full step.
OVER_RADIUS, RADIUS_PASSES = 1.3, 3
OTHER_LENGTHS = (2.5, 0.4, 0.1)  # that spare workers try
LENGTH_FACTORS = (1e-2, 4.0)  # from one trial to the next,
WITHOUT_GAIN, AFTER_FAILURE = 0.5, 0.3  # and at most these, after such a trial
LEAST_NEARING = 0.15  # the least factor, for a step that only nears the limits
WORTH_A_TRIAL, NEAR_ENOUGH = 1.2, 0.01  # times its share of a Jacobian's cost, and at least, the share of the gain
MOST_LENGTHS, MOST_ARC_TRIALS = 6, 30
GROWTH_GUESSED = 0.2  # a worse guess at the square of a step's length is made again

# The corrections.
MOST_CORRECTIONS = 6
CORRECTION_FAILS = 0.9  # a correction that leaves more of the distance to the limits is the last
MARGIN_OF_MISS, MARGIN_OF_PROMISE = 0.2, 0.03  # a margin is that share of the last miss, and may cost this of the gain
UNUSED_GAIN = 0.05  # of the gain, that the room left at binding limits may be worth
RESPONSES = (0.2, 5.0)
TELLING_MOVE, AUDIBLE_MOVE = 0.1, 10.0  # times the excess and the noise; a shorter move says nothing of the response
VALID_GAIN = 0.5  # a trial that meets the limits is preferred if it has this share of the best gain

# Random noise, in its deviations.
NOISY_SAFETY = 2.0  # by which the limits are drawn in,
NOISY_MISS = 0.5  # and the share of that which a reading may use
FEIGNED_LOSS, BEND_SHOWS = 3.0, 3.0
AVERAGING = 0.5  # each step that noise hides adds this much to the damping

# The end.
LAST_SETBACK = 2  # after the first, the noise is looked at and both sides are sampled; after this one, curvature goes
UNSEEN_STEPS = 15  # in a row, whose gain random noise hides
SETTLED_SHARE = 1e-9  # of the value and its change; a step that promised more and failed has met a kink
