"""The constants of the method for stepped variables. Lengths are in a search's units, which start as the scale."""

# Blocks. A model of more variables would take too many points, and too long to fit.
BLOCK_VARIABLES = 48
BLOCK_EFFORT = 5  # evaluations for each variable of a block, where there are several blocks
LAP_CLOSES = 0.1  # of what a neighbour still lacks: a lap of the blocks that gains less is its last

# The samples.
MODEL_POINTS = 600
MODEL_SURPLUS, MODEL_EXTRA = 1.3, 20  # it takes so many times the points that fix a quadratic, and so many more
MOST_GRID_RESIDUALS = 5000  # of a larger fit, only the sum is modelled
SAMPLED_NUMBERS = 1_000_000  # that a search keeps
SAME_SAMPLE = 0.1  # of the radius: of points this near to one another, the model takes one
WILD_RISE = 1e5  # times the usual one for its distance: a penalty, which counts as a failure
REMEMBERED_POINTS = 20_000  # whose fingerprints keep them from being handed out again

# The model's prior: the variances of its parts, beside a quadratic one of 1.
SLOPE_VARIANCE = 1e8  # times the farthest sample's squared distance, if that is over 1
QUARTIC_VARIANCE, REMAINDER_VARIANCE = 0.05, 1e-3
KERNEL_JITTER = 1e-15  # times the numbers of points and of variables
FIRST_HIGHER_ORDERS, HIGHER_ORDER_LIMITS = 0.1, (1e-12, 1e12)
FIRST_SEPARABLE, SEPARABLE_LIMITS = 1.0, (1e-2, 1e6)
FIRST_NOISE_SHARE = 0.01  # of the variance at the nearest points
PRIOR_CHANGES = (  # that are tried in turn, by name and factor
    ("higher_orders", 1 / 16),
    ("separable", 4.0),
    ("noise", 8.0),
    ("higher_orders", 4.0),
    ("separable", 1 / 4),
    ("noise", 1 / 8),
    ("higher_orders", 1 / 3),
    ("noise", 0.0),
)
PRIOR_WORK, MOST_PRIOR_CHANGES = 20_000, 4  # a fit tries the first over the square of its points, and at least 1
SPARE_SAMPLES = 3  # beyond those that fix a slope, before the prior is held against them
LIKELIER, NOISE_IS_LIKELIER = 0.05, 3.0  # in the log-likelihood: for a change to be kept; for noise to be believed

# The units.
FEWEST_STEPS = 2.0  # in the first unit of a stepped variable
UNIT_PACE, UNIT_CHANGE = 0.05, 1.5  # the power by which a fit evens out the curvatures, and the most that it changes
UNIT_DRIFT = 2.0  # and the most in all: where few points fix the curvatures, a wrong unit would confirm itself

# The trust region.
GRID_GOOD_RATIO, GRID_POOR_RATIO, SEARCH_SHRINK = 0.7, 0.1, 0.6
STEPS_IN_REACH = 1.5  # however small the radius, a variable that is not held may move this many steps
ALIKE_STEPS = 8.0  # variables whose steps differ by less than this factor are held together
SEARCH_PATIENCE = 6  # poor steps in a row, and one more for each stepped variable that still moves
LAST_PATIENCE = 3.0  # so many more for each, in the search before a verdict
SMALLEST_SEARCH_RADIUS, FARTHEST_SEARCH = 1e-9, 1e5

# The subproblem, whose largest term and whose radius are 1.
BOX_IN_RADII, RADIUS_SLACK = 1.5, 1.15
CONVEX_ENOUGH = 1e-8  # the least curvature
PROGRAM_PASSES, FINISHING_PASSES = 4, 3
ELASTIC_PRICE, HARD_PRICE = 1e3, 1e9
PIQP_SETTINGS = {"eps_abs": 1e-11, "eps_rel": 1e-11, "eps_duality_gap_abs": 1e-11, "max_iter": 60}
ROW_IS_MET = 1e-8
MARGIN_IN_ERRORS, LEAST_MARGIN = 0.5, 1e-9  # inside a limit: of its model's standard error; of its change over the step

# The beam.
BEAM_WIDTH, NARROW_BEAM = 128, 12  # for a step; for a sample
BRANCHES = (-1.0, 0.0, 1.0, 2.0)  # steps from the grid value under a variable's best one
NO_VARIANCE = 1e-10  # of an entry's first one: it follows from those that are fixed
STEP_DIGITS = 6  # to which a bound is known in steps

# The choice of a point.
EXAMINED, EXAMINED_KNOWN = 5, 2  # of the beam's points: those with new steps, and those with steps that were tried
THOROUGH, SURE = 2.0, 3.0  # standard errors by which a point may be better than the model says; the same for a verdict
SHORT_ADJUSTMENT = 0.1  # of the radius
TRIED_BEFORE = 0.1  # of its length: a trial so near to a sample has been made
NO_GAIN, NO_FITTED_GAIN, NO_DIGITS = 1e-12, 1e-20, 1e-14  # of the progress, of a fit's, and of the value
SLIGHT_APPROACH = 1e-4  # of the violation

# Samples. A slope's standard error is held against what the bends of f alone would leave.
SETTLED_SLOPE, DOUBTFUL_SLOPE, SUSPECT_SLOPE, UNKNOWN_SLOPE = 0.01, 1.5, 3.0, 300.0
SAMPLE_SHARE = 0.5  # of the radius, at the least
SLIVER = 0.2  # of a move: less room than this is no use
MOVE_STIFFNESS = 30.0  # where other variables must give way, the one that is sampled counts so many times

# Noise.
NOISE_MATTERS = 1e-7  # of the progress
HAIR, HAIR_SHOWS = 1e-10, 1e3  # a move; f is rough if it changes there by so many times what its usual slope gives
NOISE_LINES, LINE_STEPS = 2, (-3, -2, -1, 0, 1, 2, 3)
VISIBLE_RISE = 4.0  # deviations that f must rise by over the radius
WARY = 0.5  # standard errors by which a new centre must lead
LOST_IN_NOISE = 0.2  # deviations: a search ends when it is sure that no point gains as much

# The polish and the review.
MOST_KNOWN_ROUNDS = 100  # in a row that the archive answers
REVIEW_IS_STALE = 1e-4  # of the progress: a polish that gains so much may have led to other neighbours
REVIEWED_AT_ONCE = 128
SHORTLISTS = 3  # of the model's next best points, each with one for every stepped variable but the first
NEAR_MISSES = 2  # and one more for each stepped variable
RIVAL_SHARE = 0.25  # a neighbour is given up when its model promises less than this of what it lacks
AT_THE_EDGE, BEYOND_THE_EDGE = 0.8, 8.0  # a step of this many radii may be followed by so many times its gain
SWAP_IS_WORSE = 5.0  # standard errors by which the model must put a pair of steps above the centre, to spare it a look
NEARLY_FLAT = 1e-6  # of the progress: so much may come from the following of the continuous variables alone
FLAT_STRIDE, FARTHEST_FLAT = 4, 10**6  # how fast, and how many steps at most, it looks on where nothing changes
