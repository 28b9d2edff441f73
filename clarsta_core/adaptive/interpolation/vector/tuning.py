"""The constants of the model of a vector. Lengths are in radii of the trust region, unless said otherwise."""

KEPT_ENTRIES = 500_000  # of all points; more points are kept only where a model needs them

# The prior. Order 2 has the variance `curvature`, and order 3 `bend` times that.
FOURTH_ORDER, FIFTH_ORDER = 0.016, 2.6e-5  # times the square and the cube of the bend
ALONE = 0.33  # the further variance of a variable's own curvature
SLOPE_PRIOR = 1e4  # times the steepest rise; it decides only along directions that were never sampled
SHORTEST_SLOPE = 1.4e-4  # a rise over a shorter way is not taken for a steeper slope
CURVATURE_LIMITS, BEND_LIMITS = (1e-200, 1e200), (2e-5, 1.2)

# Learning it. An inertia is the weight of what is believed already, in points.
CURVATURE_INERTIA, BEND_INERTIA, NOISE_INERTIA = 1e-3, 0.029, 2.0
BEND_CHANGE = 3.0  # the largest factor on it in one step
AXIS_INERTIA, AXIS_LEARNING, AXIS_CHANGE = 0.015, 0.19, 1.3  # for each axis: also its rate, and a cap on the evidence
SHEAR_INERTIA, SHEAR_LEARNING = 0.19, 0.05  # for the directions between the axes, of which the points say less

NO_CURVATURE = 1e-280  # stands for none, so that it can be divided by

# The trust region.
LARGEST_OWN_SIZE = 2.0  # of a start over its scale, that an axis follows
INAUDIBLE_GROWTH = 1.13  # after a step that is lost in the noise
