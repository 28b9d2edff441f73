"""The constants of the guide. Lengths are in units of the scale, unless said otherwise."""

# Where the surrogate serves.
MOST_GUIDED = 30  # free variables; with more, the points that a regression can afford say little
MOST_ARCHIVED = 300  # variables in all; with more, the archive would be most of the state
FEWEST_MODELLED = 3  # distinct points
OFF_HULL = 1e-2  # an earlier result that misses the equalities by less has only had its settings rounded
FEWEST_TO_OPEN, OPENING_BATCHES = 4, 2  # it opens a run with batches this wide, if so many of them fix a slope

# How long it leads.
PAYING_GAIN = 0.1  # of all that it has gained; a round that gains less is idle,
LESS_VIOLATION = 0.5  # and so is one that leaves more than this share of a miss of the limits
IDLE_STEPS, IDLE_BATCHES = 4, 1  # so many idle rounds end it; a lone step that fails still mends the model
FAIR_PROMISE = 1e-3  # of all that it has gained; a step that promises less is left to the method
MOST_LED = 12  # rounds
NOISY_POINTS, NOISY_ROUNDS = 20, 10  # under noise it leads for so many points for each variable, or rounds if more
UNTESTED_POINTS = 8  # for each variable; batches on a grid are its own until then, as noise takes so many to show
STEP_EVERY = 3  # of its lone points under noise, one in so many lies at its optimum
BATCH_AWAITED = 0.5  # the share of a batch with which it goes on in an asynchronous run

# Noise.
LOUD = 1e-4  # of what the readings vary by; repeats that differ by less leave the noise to the method
MOST_REPEATS = 3  # to find out whether there is any; rounded readings may agree by chance
FADED_NOISE = 0.1  # of what it was; the method then sees much more than the surrogate could
CLEARLY_BETTER = 2.0  # deviations
SAFE_ERRORS = 1.5  # standard errors by which a recommended point lies inside each limit

# Seats.
TRIES_FOR_A_SEAT, MORE_TRIES = 5, 20  # a small grid may have no new point left
WITHIN_RADIUS = 0.999  # of `max_radius`, so that rounding cannot pass it
COMPARED = 100  # the latest points of a round, from which a new one keeps apart

# Spare points.
SPREAD = 1.75  # times a variable's first step, to either side; that is 0.7 of a range
CUBES = 200  # points in all the Latin hypercubes that are compared
MOST_MOVED = 20  # variables; a large round is stored as sparse changes
SHORTEST_SPARE = (1e-3, 0.3)  # the range of the shortest move, as a share of the longest
SPARE_ROOM = 0.05  # of a move; with less, it starts from further inside
NOTABLE_GAIN = 1e-9  # of the progress and the value; a spare point that gains less does not disturb the method
