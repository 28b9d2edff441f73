"""The constants that choose between the engines."""

FEW_VARIABLES = 20  # up to this many free ones, a model that reuses every point needs the fewest evaluations
CALIBRATE_AFTER = 8  # evaluations for each variable; by then a calibration, at two or three, adds little
EARLY_CHECK = 8  # iterations in a row whose gain random noise hides
JACOBIAN_SERVED = 1e-2  # of the first value; a fit that falls back on its sum above this has its scale surveyed
