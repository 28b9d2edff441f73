"""The constants of the interpolation under limits. Lengths are in radii of the trust region, unless said otherwise.

Those of the prior, the margins, the mending and the region were tuned together, on designs from perturbed starts.
"""

import numpy as np

from clarsta_core.adaptive.interpolation.vector.region import Rules

# The opening, in usual steps.
LIMITED_OPENING, NOISY_OPENING = 0.032, 0.5

# The prior.
LIMITED_BEND = 0.03
FIRST_SHARE_CURVED = 0.17  # an entry's curvature is first taken to be this share of its slope,
STRAIGHTEST = 1e-7  # and never less than this
# The weights, in points, of what is believed already of an entry's curvature, the same under noise, and of that noise.
SIZE_INERTIA, NOISY_SIZE_INERTIA, SCATTER_INERTIA = 5e-4, 0.3, 4.0
SHARE_POWER = 0.7  # an entry's say in the prior is this power of its part in the Lagrangian's error

# Noise, as a variance over that of the curvature across the region.
LEAST_NOISE, MOST_NOISE = 1e-40, 1e6  # the former is over that across the first region
QUIET, ALIKE_NOISE = 1e-3, 1e2  # entries under the former share a factorization, and so do those within this factor

# Logarithms.
NO_KNEE = 1e120  # stands for none
LOWEST_KNEE = 0.24  # of the change to the nearer points
KNEES = np.array([0.1, 0.25, 0.5, 0.75, 1.0])  # shares of the way down to that, in logarithms, from the largest entry
KNEE_EVIDENCE = 0.38  # the logarithm of the factor by which a knee must cut the misfit
WARP_RANGE = 50.0  # keeps the way back finite
WILD_RESULT = 6600.0  # times the expected change; more is a penalty or an overflow

# The subproblem.
CURVED_SLOPE = 0.0083  # of its curvature; an entry with less slope is measured by that
FARTHEST_LIMIT = 1e4  # first radii; no excess counts as farther off
NORMAL_REACH, NORMAL_DEPTH = 0.7, 1e-4  # of the step that only nears the limits; the latter is of their distance
NEAR_LIMIT, LIMIT_PASSES = 3.0, 3  # the solver sees farther limits only once it has broken them
SOLVER_CURVATURE = 0.34  # that of the ball, beside a slope of 1
NEXT_GAIN, LEAST_HOPE = 0.1, 1e-9  # the decrease that is hoped for: that share of the last, and at least this
SOLVER_TOLERANCE, SOLVER_STRICTNESS = 1e-2, 10.0  # of that; and the limits are held so many times more closely
SOLVER_SURE, SOLVER_TIGHTENING, SOLVER_PASSES = 3.0, 1e-4, 3  # unless the decrease is that many times it, it goes on
SOLVER_STEPS = 7  # and one more for each variable
SOLVER_SLACK = 1e-3  # of the step's length; a limit that is nearer binds, and one that is passed by less holds

# Aiming inside.
MARGIN_ERRORS = 1.1  # standard errors of a limit's model
MARGIN_OF_BEST, MARGIN_OF_GAIN = 0.15, (0.15, 0.55)  # it may cost that share of the gain on the best, within these
SHALLOWEST_MARGIN, DEEPEST_MARGIN = 1e-9, 0.37  # of the step's length
MARGIN_PASSES, MARGIN_MISSED, LONGEST_MARGIN = 3, 0.2, 0.5
NOISY_MARGIN = 3.5  # standard errors, under random noise
LEAST_ERROR = 0.25  # of the noise; no model is trusted to average out more
GAIN_KEPT = 0.27  # a step that keeps less of its gain is tried with no margin

# What doubt in the slopes costs, and when a point is spent on it.
NEAR_WEIGHT = 0.019  # times the value's slope over the limit's
LIMIT_STIFFNESS = 3.2  # of a binding limit, by its weight in the penalty
FLAT_STEP = 1.5  # how far a wrong slope would lead a step along a flat direction
LIMITED_WORTH = 4.0  # times what the step promises
AFTER_SETBACK = 0.39  # the factor on that for each recent setback
LIMITED_MENDING, LEAST_MENDING = 0.095, 1e-4  # of the step's length, and of the radius

# The trust region.
LIMITED_REGION = Rules(
    first=2.4,
    own_size=0.67,
    exact=0.044,
    fair=0.7,
    after_exact=2.8,
    after_fair=2.0,
    after_middling=0.99,
    after_poor=0.43,
    kept=0.66,
    least=0.31,
)

CURVATURE_HEARD = 30.0  # times the noise, across the region

# The end.
LIMITED_PATIENCE = 4  # steps lost in the noise, in a row and for each variable
LIMITED_RUNAWAY = 1e8  # in first radii; the scale is too small or the value has no minimum
