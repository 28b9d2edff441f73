"""The constants of the interpolation engine. Lengths are in radii of the trust region, unless said otherwise."""

# The model.
QUARTIC, REMAINDER = 0.05, 0.001  # variances of orders 4 and 5 at a roughness of 1; order 3 has 1
FIRST_ROUGHNESS = 0.3  # until there are points to tell
ROUGHNESS_LIMITS = (1e-6, 3.0)  # from a quadratic within rounding, to a function that no quadratic describes
JITTER = 1e-13  # for each point, on a unit diagonal: it keeps the Cholesky factorization from failing
GRADIENT_PRIOR = 1e-4  # weight of the guess "no slope", which decides only along directions that were never sampled
SPARE_POINTS = 4  # beyond those that the gradient needs, before likelihoods are worth comparing
NO_ERROR = 1e-300  # stands for none, so that it has a logarithm

# Its points.
SURPLUS = 1.5  # a model takes this many times the points that fix a quadratic, to tell the higher orders from it
MOST_POINTS = 120  # a fit costs the cube of this, and the farthest points have the least weight in it
SAME_POINT = 1e-7  # a nearer point says nothing but rounding
OUT_OF_SIGHT = 1e15  # a farther point says nothing at all, and its powers would overflow
KEPT_AFTER_SURVEY = 10.0  # a farther point lies where the scale was wrong, or was looked for
STAND_IN_POINT = 1e3  # where no point is usable, one this far off gives a model that knows nothing

# Noise.
STUCK = 4  # setbacks in a row that hint at noise; a curved valley gives fewer
FIRST_NOISE_VARIANCE = 0.1  # tried first, as a share of the square of what the near points vary by
NOISE_EVIDENCE = 5.0  # log-likelihood by which noise must explain the values better, to be believed
NOISE_FACTOR = 8.0  # between the variances of noise that are compared
LARGEST_NOISE_VARIANCE = 1e8  # over the curvature's; a region that shrinks further shows nothing but noise anyway
LOUDEST = 100.0  # times the noise that a probe finds; a model that sees more has met a kink or a sharp bend
AUDIBLE = 2.0  # a decrease under this many deviations of the noise says nothing about the model
NOISY_GROWTH = 1.2  # of the radius; longer steps are then needed to rise above it

# Failures.
OUTLIER = 1e4  # a rise this many times steeper than the usual ones is a penalty or an overflow, not f's shape
JUMP_REACH, SHELF_POINTS = 8.0, 3  # this many values, this near, that are all about as high make a shelf;
JUMP_SHOWS = 5.0  # it is a jump if that height is this many times what the values vary by on either side
FENCE_CAUTION = 0.8  # a fence stands this share of the margin towards the good points, as a failure teaches less
FENCE_REACH = 4.0  # over a longer way the edge of a failing region is not flat
FENCED_SHRINK = 0.8  # a failed evaluation also moves the fence, so the radius need not do all the work

# The trust region.
POOR_RATIO, GOOD_RATIO = 0.1, 0.7  # of the actual decrease to the promised one
REGION_SHRINK, REGION_GROWTH = 0.5, 2.0
STRONGEST_SHRINK = 0.1  # after a very short step; more would leave every known point far outside
RESHAPING = 0.25  # the share of the way to the model's level sets that one step takes; one model alone is not reliable
CURVATURE_SPREAD = 10.0  # curvatures further than this from the median count as if they were not
SLIMMEST = 1e-7  # the shortest axis over the longest; beyond it offsets would lose half their digits

# Which steps are worth an evaluation.
UNSEEN_DECREASE = 1e-14  # of the value; less is lost in its rounding
SHORTEST_STEP = 1e-6  # a shorter one would be all but the same point to the next model
SHORT_STEP = 0.1  # after a failure, a step this short is not worth it either

# Geometry steps.
SOUND_DOUBT = 1.5  # the doubt in a slope that well-spread points on the region's edge leave
NEW_POINT = 0.05  # a step that ends nearer than this share of its length to a known point would teach little
TIE = 1e-3  # two sides that differ by less than this share are equally good
NO_NEW_DIRECTION = 1e-16  # of a step's square; with less outside the span of the earlier ones, the set is flat there

# With several workers.
LONGER, SHORTER = 2.5, 0.4  # the other steps' lengths: about those that the next round would have tried
WORKERS_FOR_SHORTER = 4  # so that a worker is left for a point that serves the model
AHEAD = 0.5  # spare points lie this share of the step's length around its end

# A crawl. Rounds are counted in multiples of d + 1.
LAP = 4  # rounds
WARM_UP = 12  # rounds before the pace is judged; by then the model has had the points that it can use
CRAWL = 0.3  # a lap that gains over this share of what the last one did shows no fast convergence
FEWEST_TO_CRAWL = 6  # free variables; with fewer, even a crawl beats differences

# The end.
FINAL_RADIUS = 1e-9  # in initial radii; from there on differences do as well
RUNAWAY_RADIUS = 1e5  # in initial radii; the scale is too small or f has no minimum, which this engine cannot judge
SETTLED_DECREASE, SETTLED_ERROR = 1e-12, 1e-6  # the promised decrease and the model's error, over the progress made
INAUDIBLE_PATIENCE = 5  # steps lost in the noise, in a row and for each variable

# The constraints.
PARALLEL_ROW = 1e-12  # a row that changes less than this along the hull, relative to its terms, cannot be crossed
ON_BOUND = 1e-9  # a step that ends this near a bound, relative to its way there, was meant to end on it
MOST_TANGENTS = 12  # each costs a projection, and a rough minimizer is enough
CLOSE_ENOUGH = 0.02  # share of the decrease that the projection of a step may lose
LONGEST_PROJECTED = 1.1  # a projection may lengthen a step in these coordinates; beyond this it is cut back

# The subproblem.
TOUCHING = 1e-10  # a halfspace this near is met,
CROSSING = 1e-3 * TOUCHING  # and one that a move passes by this much is crossed
ON_SPHERE = 1e-6  # a step this near the region's edge lies on it
LAST_PASS = 1e-4  # a pass that adds less than this share to the decrease is the last
BALL_PASSES = 12  # each may change many halfspaces; a rough minimizer is enough
NNLS_STEPS = 30  # for each column; generous, as running out of them raises an error
SECULAR_STEPS, SECULAR_TOLERANCE = 50, 1e-9
LEAST_SHIFT = 1e-100  # keeps the shifted curvatures positive

# After the steps of a regression.
FLATTEST_TAUGHT = 1e-3  # of its largest curvature; a smaller one is lost in its error
LEAST_TAUGHT = 0.3  # of the initial radius; its last steps are often timid
TAUGHT_NOISE_VARIANCE = 0.1  # a first guess, which the likelihood soon mends

# An asynchronous run.
ARRIVALS_AWAITED = 0.25  # results for each worker before a round ends: a model that has learned little steps in vain
