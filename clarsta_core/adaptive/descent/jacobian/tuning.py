"""The constants of the Gauss–Newton iteration. Lengths are in units of the scale."""

# The samples.
EXACT_LENGTH = 2e-8  # in each variable: about the root of the arithmetic's error
ROUNDING_GUARD = 0.1  # a variable far from 0 is moved as if its scale were this share of its size
PROJECTION_MARGIN = 4.0  # sample lengths by which the centre keeps inside a projection's set
RETRY_SHARE, JACOBIAN_RETRIES = -0.7, 4  # a sample that fails is tried on the other side, and shorter
CHECKS = 1  # samples beyond those that a known pattern needs: an entry may have been 0 by chance
DENSE_ROW = 0.3  # of the variables; a few rows with more entries are left to the subspace
BATCH_GROWTH = 0.15  # of the samples so far, in the next batch
MOST_NUMBERS, FEWEST_DIRECTIONS = 4_000_000, 8  # in the samples of one Jacobian, and the directions it gets anyway

# Recovering the rows.
ROW_ENTRIES = 24  # the most in a row that is looked for; the equations for more are too ill-conditioned
ROW_RIDGE = 1e-11  # keeps the least squares of a row regular
ALIKE_COLUMNS = 1e-9  # the samples do not tell apart columns that differ by less
TRIED_ROWS = 32  # a search that solves none of so many is not tried on the rest
EVIDENCE, GUESS_EVIDENCE = 4.0, 2.0  # log-odds against chance, for a row that is solved and for a guess
RESOLVES = 8  # low frequencies point to a single column once there is one for this many columns
LOST_ENTRY = 0.1  # of the tolerance; a smaller entry of a whole Jacobian is taken for 0
BATCH_NUMBERS = 2_000_000  # in the work arrays for a batch of rows

# Their errors.
EXACT_ERROR = 2e-6  # of a row's rises, that curvature and arithmetic may leave
ERROR_MARGIN = 4.0  # on errors that were measured
COLUMN_ERROR = 2.0  # times the noise over a sample's length, as a sample's rises are doubled
COARSE_ROUNDING = 1e-4  # of the rises; rounding that is larger calls for longer samples
NOISY_ERROR = 1e-3  # samples that are no better than this at any length are noisy
SOUND_AFTER = 16  # samples of a search that leave most rows unsolved hint at noise, and so do
FAILURES_TO_SOUND = 3  # this many failed steps on a fresh Jacobian
SOUNDING_FACTOR, SOUNDED_LENGTHS = 32.0, (1e-14, 0.1)  # between the lengths that are tried, and their limits
ALL_NOISE = 0.3  # an error this large says nothing of whether a longer sample is better

# Steps before the Jacobian is whole.
FEWEST_TO_STEP = 4  # samples
EMERGING = 0.9  # a batch that leaves less than this share of the unsolved rows is followed by another
NO_HINT = 0.99  # unless a step promises this share of what the guessed rows do, their own step is sampled
ENOUGH_PROMISE = 0.8  # the share of that at which a step is tried
PARTIAL_GAIN = 0.3  # if such a step leaves more of the value, the next Jacobian gets twice the samples
NEARLY_COMPLETE = 0.5  # with samples for this share of the variables, the rest are worth their cost
OUT_OF_SUBSPACE = 1e-6  # a direction with less of its length outside the subspace adds nothing to it

# The scale.
ODD_COLUMN = 1e3  # a column this many times off the median shows a variable in the wrong unit
MENDED_COLUMN = 10.0  # those this many times off are then mended too
MOST_RESCALINGS = 6

# The trust region.
FIRST_RADIUS = 5.0  # times the usual one: a model of each residual holds farther than one of their sum
METRIC_POWER, METRIC_RANGE = 0.5, 1e6  # halfway between Levenberg's damping and Marquardt's
METRIC_KEPT = 0.5  # of a column's last length, so that a variable cannot run off as its effect fades
GOOD_STEP, POOR_STEP, AWFUL_STEP = 0.6, 0.1, -1e3  # actual decreases over the promised one
REACH_GROWTH, REACH_SHRINK, HARD_SHRINK = 2.0, 0.4, 0.1  # the radius after each, in lengths of the step
OTHER_REACHES = (2.5, 0.4, 0.1)  # radii that spare workers try,
OTHER_STEP = 1.2  # if the steps' lengths differ by this factor

# The damping.
DAMPING_FLOOR = 1e-15  # of the largest curvature
RADIUS_FITS = 0.15  # the logarithm of a step's length over the radius may be this far from 0
DAMPING_TRIES = 8
FIRST_POWER, LEAST_POWER = 0.5, 0.05  # the length is taken to fall as this power of the damping
LONGEST_JUMP = 15.0  # in its logarithm

# The linear algebra.
CONJUGATE_PASSES, CONJUGATE_SETTLED = 300, 1e-8
ALWAYS_DENSE, WIDEST_DENSE = 200, 3000  # variables up to which JᵀJ is dense in any case, and where
DENSE_SHARE = 0.1  # J has this share of its entries
FEW_ENTRIES = 50_000  # with fewer in all, zeros too, dense products are quicker than sparse ones
MOST_FACTOR_WORK = 1e9  # products, for a sparse factorization

# Updates.
STEADY = 1e-3  # an entry that has not changed takes this share of an update, beside those that have
LEARNS_BELOW = 1e3  # times the value; a step that rose higher says little of the slopes
KEEP_GOING = 0.7  # of the cycle's average gain, that a step needs for another to follow
STALE_PATIENCE = 0.1  # of the Jacobian's cost, that may be spent on failed steps in a row

# The end.
MOST_FAILED_STEPS = 20  # steps in a row
SETTLED_PROMISE = 10.0  # times a negligible gain
ROUNDING_LEFT = 10.0  # times the variance of the rounding
IDLE_LAPS, FAIR_GAIN = 8, 0.02  # so many evaluations for each variable must gain this share of the value
FIT_AGAIN = 0.5  # after giving up, it is tried again once the value is down to this share
