"""The constants of the surrogate. Lengths are in half ranges of its points, and values have a deviation of 1."""

# Priors: the mean, the deviation, the least and the most. All but the warp's are of logarithms.
WARP_PRIORS = (0, 3, -12, 12), (0, 0.7, -2, 2.5)  # its bend and its power
NOISE_PRIOR = (-13, 5, -25, 1)  # of the variance: next to none, unless the values insist,
HEARD_NOISE_PRIOR = (-4, 2.5, -20, 1)  # or repeats have differed
KERNEL_PRIORS = (
    (0, 2, -12, 10),  # the weight of the slope,
    (1, 2, -12, 10),  # of the curvature,
    (-3, 3, -20, 8),  # of the third order
    (-5, 3, -20, 8),  # and the fourth,
    (0, 2, -12, 10),  # of each variable's own square,
    (-3, 3, -20, 8),  # its next two powers
    (-3, 3, -20, 8),  # and its ripples,
    (1, 2, -12, 10),  # of the bowl,
    (-2, 3, -20, 10),  # and of the rest;
    (1.5, 1, -3, 5),  # the decay of the rest
)
STRETCH_PRIOR = (0, 0.5, -4, 3)  # a few dozen points cannot tell much more

# The covariance.
LEVEL = 10.0  # the variance of the constant, which is all but free
RIPPLE_DECAY = 2.0  # with the squared distance; longer waves are the polynomial's
STEADYING = (1e-14, 1e-11, 1e-8, 1.0)  # shares of the trace, tried until the Cholesky factorization holds

# The likelihood's search.
MOST_REGRESSED = 160  # points, the nearest to the best; each try costs the cube of this
FIRST_BENDS = (0.0, -1.0, 1.0)  # of the warp, in deviations of its prior; the likeliest is the start
LIKELIHOOD_TRIES, LIKELIHOOD_TOLERANCE = 40, 1e-4  # more made no run better
WARM_FROM, WARM_TRIES = 70, 8  # with so many points, a few more hardly move the settings
WARP_STEP = 1e-6  # for a difference quotient
NEAREST_POLE = 1e-12  # a prediction may lie beyond all that a warp can give
SUSPECT_NOISE, SUSPECT_POINTS = 0.015, 3  # a deviation worth a repeat, and the points for each variable that show it

# Its optimum.
NOISY_REACH, EXACT_REACH = 0.5, 3.0  # how far it is believed outside the box of its points
BESIDE_SUCCESS = 0.2  # a failure this near one marks no region: it was chance, or was run with rounded settings
LIMIT_GROUPS = 4  # so many limits have a regression each; more share them
NOISY_CAUTION, EXACT_CAUTION = 2.0, 1.0  # standard errors by which it aims inside the limits
SLACK_PRICE = 100.0  # for a whole range of an excess; far more than the value varies by
DESCENT_OPTIONS = {"ftol": 1e-10, "maxiter": 60}
HESSIAN_STEP = 1e-2

# A batch.
CANDIDATES, CANDIDATE_LENGTHS = 250, (0.03, 0.6)  # how many, and the range of each variable's move
STRETCH_POWER = 0.5  # a variable that matters little is moved further
INWARD = 0.05  # from the optimum towards the set's interior
DRAWS = 200  # from the posterior
LEAST_ALLOWED = 0.1  # the share of candidates that counts as meeting the limits, if fewer may
ROUNDED_DOUBT = 1e-8  # of the largest variance; a smaller one is rounding

# What noise can tell apart.
TOLD_APART = 0.3  # deviations; a batch of readings shows about that much
RESOLVED_FACTOR = 1.5  # between the lengths that are tried
RESOLVED_LENGTHS = [0.5 / RESOLVED_FACTOR**power for power in range(30)]
SECANT_LENGTH = 0.3  # of the points' half range, to each side, for the derivatives that are reported
