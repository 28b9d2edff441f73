"""The constants of the global search.

Lengths are shares of each variable's range. A lap is d + 1 evaluations for d free variables. The spread is how far a
usual value lies above the best one.
"""

# The territory.
FAR_OUT, ENDLESS_SHARE = 1e6, 1e-2  # in scales: a set that reaches this share of the way there has no bound
MOST_SOUNDED, RANDOM_SOUNDINGS = 30, 4  # so many variables are each projected; more share a few random directions
OPEN_REACH, WIDENING_LAPS = 2.0, 6  # in scales, for a variable with no bound; it adds as much after so many laps
BEYOND_BEST = 3.0  # and at least this many times as far out as the best point lies
MOST_IN_BLOCK = 20  # variables that are moved at a time; a quadratic in more takes too many points

# The weights by which evaluations are shared out.
FIRST_WEIGHT, PROBE_WEIGHT, IDLE_WEIGHT = 1.0, 0.2, 0.015  # while the first search has shown no sign of other optima
PAYING_LEAD_WEIGHT, LAST_WEIGHT = 6.0, 1e3  # of the lead, after a gain and at the end of the budget
SMOOTH_WEIGHTS = 1.2, 1.5, 0.7, 0.15  # of the lead, the rivals, the population and the lines
RUGGED_WEIGHTS = 0.15, 0.4, 1.0, 0.1
MANY_OPTIMA = 8  # so many show that f is rugged, even if no line has
FIT_FAVOUR = 4.0  # on the rivals' in a fit, where they have the residuals and the others only their sum
ADDING_WEIGHT = 8.0  # of lines along variables whose effects add up
BOOST, BOOSTED_LAPS = 6.0, 4  # the factor on a weight, and for how long, after a gain on the best value
FAVOUR = 2.0  # the factor from then on, until another kind gains
NEW_LEAD_LAPS = 20  # in which a smooth basin is usually done with
PAID_GAIN, PAID_LEAD_GAIN = 1e-3, 1e-2  # of the spread: such a gain. The lead is expected to gain.
CREDIT_LAPS = 4  # the most that a search saves up while it waits for values
LAST_LAPS, LAST_SHARE = 20, 0.2  # the end of the budget, which goes to polishing the best point: the smaller of these
SPARE_SHARE, PLANNED_SHARE = 0.25, 0.125  # of the workers, without waiting: points in stock, and results for a new plan

# Local searches.
KEPT_MARKS = 9  # one for each lap
SETTLED_LAPS, SETTLED_LAPS_OF_MANY = 4, 8  # the main engine spends whole laps on checks
SETTLED_GAIN, SETTLED_MOVE = 1e-6, 1e-3  # in so many laps: the gain as a share of the progress, and the distance
HOPE_LAPS, HOPE = 2, 3.0  # a search is expected to gain at most so many times what it did in its last laps
LAPS_UNDER_LIMITS = 2  # a factor on those: steps may pass outside the limits for long, and gain nothing there
PLACES_WORTH_HAVING, RIVAL_LAPS = 5, 30  # a search that can get among so many best optima is given so many laps
HEADING_DISTANCE, HEADING_SHARE = 0.04, 0.4  # it heads for an optimum that is this near, and this share of the way
POLISHING_STEP = 0.1  # of the usual first step, from a point that another search has come to
NEW_BEST = 1e-7  # of the spread: a smaller gain beside a known optimum is not searched from
MOST_RIVALS = 8  # at a time
AWAITED_BATCHES = 4  # points of a search's earlier rounds, for each worker, whose results it still takes

# Their starts.
HOP_CHANCE = 0.4  # that a start is a disturbed copy of the best point, and not a wide sample
SMOOTH_HOPS, RUGGED_HOPS = (0.1, 0.4), (0.01, 0.2)  # the range of their lengths
HOP_FOR_A_STEP = 0.2  # after a hop this long, a search takes its usual first step
HOP_VARIABLES = 3  # that are disturbed, where there are more than a block holds
FIRST_SAMPLED_LAPS = 3  # of wide samples before the first start among them; then it is one for each
POOL_POINTS, POOLS_IN_AN_ARCHIVE = 200, 5  # the samples that are kept: fewer, where they are long
FEWEST_CANDIDATES = 3
SMOOTH_CANDIDATES, RUGGED_CANDIDATES = 0.6, 0.25  # the loneliest of this best share of the pool is the next start
PROJECTED_CHANCE = 0.5  # that a sample outside the set is projected, and not drawn in

# The optima.
MOST_OPTIMA = 100
SAME_OPTIMUM, SAME_NOISY_OPTIMUM = 2e-3, 0.05  # in each variable
EQUAL_OPTIMA = 1e-9  # of the spread
BETWEEN = 0.382  # of the way from one to the other; a half might hit an optimum in a row of them

# Lines.
PROBE_AFTER, PROBE_POINTS = 2, 14  # laps of the first search, and then points on one line
RUGGED_BUMPS = 2  # on one line; a curved valley makes one
MOST_LINES, MOST_ON_A_LINE = 50, 120
WIDE_TURN = 6  # each so many-th point goes to the most promising gap, even if a parabola promises a gain
AIMED_GAIN = 1e-4  # of the line's usual rise: the gain that the next point is chosen for
END_SHARE, END_PRICE = 1 / 3, 1.5  # where a point goes between a line's end and the last one, and how much later
LEAST_ROOM = 0.1  # a line is at least so long to each side, and bends along the set's edge
ADDS_UP = 1e-3  # of two variables' effects: the most by which their joint effect differs from the sum
IDLE_SWEEPS, LINE_GAIN = (6, 12, 45), 1e-4  # lines end after so many without this share of the spread; by their bumps

# The population. Its rates of learning are Hansen's (2016), and stand in its formulas.
FIRST_DEVIATION = 0.2
NARROW_CHANCE, NARROW_DEVIATIONS = 0.5, (0.004, 0.1)  # a later one starts at the best point with less, or else anywhere
WIDE_GROWTH = 2.5  # and then with up to so many times the members
CENTRAL = 0.2, 0.8  # the range of such a start
WORKERS_FOR_A_MEMBER = 2
SCREENED = 3  # draws, of which the quadratic chooses one
TREND_SURPLUS, CROSS_SURPLUS = 3.0, 1.3  # points for each coefficient: at most, and before it has cross terms
BEST_POINT_WEIGHT, TREND_RIDGE = 4.0, 1e-6  # the worst point's is 1
TREND_SHIFTS = 1e-9, 1e4, 60  # of the largest curvature: the range that is tried for a step that is short enough
WILD_HEIGHT = 1e3  # times the usual; a higher value is cut down to that
NARROWEST = 1e-10  # the shortest axis of the population, as a share of the longest
DRAWN_TOGETHER = 1e-7  # it ends where its values differ by this share of the spread,
LEAST_DEVIATION = 1e-7  # or its points by this,
SMOOTH_DEVIATION, SMOOTH_UNEXPLAINED = 0.02, 0.01  # or by this, if f is smooth or the quadratic misses so little
CONTRACTED, POPULATION_HOPE = 0.25, 6.0  # or, at this share of its first size, if so many times that cannot win,
IDLE_GENERATIONS = 8  # or after so many without a gain, and one more for each variable

# Noise, and grids.
READINGS = 5  # of one point, once two have differed
LUCK = 4.0  # deviations; the lowest of many readings is seldom luckier
KEPT_FINGERPRINTS = 8192  # of the points of a grid; an older one may be evaluated again
NEW_POINT_TRIES = 20  # before a search is taken to have no new point to give
MOST_ANSWERED = 50  # rounds in a row of a search that the archive answers
RECENT_POINTS, RECENT_NUMBERS = 500, 10_000  # off a grid, the results that are kept to answer from
