"""The constants that both methods share. Each folder has a file like this for its own."""

# The start.
START_ROUNDING = 1e-9  # a start that misses the set by less than this share of its size was meant to be in it
# Distances from a failed start, in initial radii: near and far in turn, as the failing region's size is unknown.
START_DISTANCES = (1.0, 0.1, 3.0, 0.01, 10.0, 1.0, 30.0, 3.0)
START_INWARD = (0.1, 0.5)  # the range of shares of the way to the interior point by which such a try steps back
START_STEPS = 12  # on a grid, the most steps by which such a try is moved, to make it a new point

# Failures.
FIRST_SUSPICION = 12  # failures in a row before the best point is evaluated again, as a check
FAILED_CHECKS = 5  # before giving up; a program that fails every other time seldom fails so many
BLIND_TRIES = 30  # where no point has ever worked

# Defaults of the parameters.
BUDGET_IN_GRADIENTS = 100  # times n + 1
BUDGET_IN_BATCHES = 60  # if that is more: rounds are full, and a run takes some tens of them however wide they are
BUDGET_FOR_A_WORKER = 100  # an asynchronous run adds so much for each after the first, as none of them ever rests
MIN_RADIUS, MAX_RADIUS = 1e-12, 1e10
CLASSIC_MIN_RADIUS = 1e-20
CLASSIC_FIRST_RADIUS = 0.1  # of the start's largest entry
CLASSIC_SUBSPACE = 3
CLASSIC_REFRESH_PERIOD = 10  # where directions are reused

# Variables on a log scale.
LOG_SCALE = 4.6  # a factor of 100: the change that matters where the bounds do not tell
WIDEST_LOG_RANGE = 46.0  # bounds more than 20 decades apart say "no limit"
LOG_START_INSIDE = 10.0  # the factor by which a start that nobody gave keeps off a lone bound

# Rounds. Beyond these a round is too large to hold.
ROUND_POINTS, ROUND_PREDICTIONS = 2048, 10_000_000

# Rounds of an asynchronous run.
TRIALS_AWAITED = 0.3  # the share of a round of steps with which it goes on; from 0.1 to 0.5, the time is the same
# Of a sample's distance from its centre: where idle workers try it again while it is out. Any of them gives the slope.
STAND_IN_SHARES = (0.95, 0.9, 0.85, 0.8, 0.75, 0.7)

# The archive.
ARCHIVE_POINTS, ARCHIVE_NUMBERS = 1500, 500_000
FEWEST_WITH_RESIDUALS = 100  # points; if a fit's residuals leave room for fewer, only their sums are kept
PENALTY = 1e6  # a cost this many times as far above the least as the median is, is not f's shape
LOWEST_COSTS, NOISE_OVER_SPREAD = 4, 8.0  # noise spreads so many over half a deviation, and seldom under an eighth
USUAL_READING = 0.75  # the quantile that stands for the size of the readings; the largest may be wild
