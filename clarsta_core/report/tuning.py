"""The constants of the report. Distances are in units of the scale."""

# Which limits bind.
ON_LIMIT = 1e-9  # a limit this near binds, whatever its price
ALL_BUT_ON_LIMIT = 1e-5  # one this near does, unless it is known to have none
CLOSE_TO_LIMIT, CLOSE_UNDER_NOISE = 1e-4, 2e-2  # one this near does if it has a price, as samples and steps keep off it
ROUNDED_SLACK = 16.0  # times the rounding of what is limited
LIMIT_DEVIATIONS = 8.0  # of an output's noise, by which a run may keep off its limit
PRICE_SHOWS = 2.0  # times its doubt
RELEASES = 3  # passes that let go of limits which are near, but have no price

# Their prices.
PRICE_DOUBT = 0.02  # the most that a price may be in doubt, as a share of it
NO_PRICE = 1e-5  # of the change in value over the scale; a price that is surely under this is 0
MODEL_DOUBT = 3.0  # times the error that a model gives its own slopes, which is often too sure
UNCHECKED_DOUBT = 30.0  # the same, until samples have borne the model out
IMBALANCE = 2.0  # times the slope that no limit holds: what the prices may change by on the way to the optimum
UNKNOWN_BEND = 3.0  # times the steepest slope, over the scale: what a slope may change by where nothing says otherwise
NORMALS_RIDGE = 1e-12  # keeps the system regular where limits coincide
MOST_LINKED = 1500  # limits that share one variable; their multipliers make a dense system
DENSE_NORMALS = 0.1  # with this share of their entries, a dense product is quicker
SHARED_NORMAL = 1e-3  # a multiplier that can change by this share of a random one is not unique
ERROR_DRAWS = 16  # random errors of the slopes, that are carried through to the prices

# The importances.
MOVE_SHARE = 0.1  # of a variable's range, or else of its size
NO_SIZE = 1e-4  # a variable that starts at 0 and ends this near to it has no size of its own
SAME_SURROUNDINGS = 0.3  # derivatives from farther off, in any variable, say nothing of this point
# The share by which a second derivative may miss the change over a whole move, noise apart.
BEND_DOUBTS = {"probes": 0.1, "jacobian": 0.15, "differences": 0.2, "model": 0.25, "steps": 0.4}
IMPORTANCE_DOUBT = 0.8  # the most that the changes may be in doubt together, as a share of their sum

# The standard errors.
SAME_JACOBIAN = 0.3  # standard errors of the fit from the point; a Jacobian from farther off is out of date,
SAME_SAMPLES = 1e-5  # unless it is this near, as it is to an exact fit
