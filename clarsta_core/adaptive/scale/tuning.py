"""The constants of the scale. Those that say which range stands for "no limit" are in `sets.units`."""

from clarsta_core.sets.reading import LARGEST_ENTRY

# The guess.
MIXED_UNITS = 0.9  # decades of spread in the start's entries; a random start in one unit has about 0.5
ODD_ONE_OUT = 1e5  # an entry this far from the others has a unit of its own
LEFT_BY_ROUNDING = 1e-14  # an entry this far under the largest is a zero
SCALE_LIMITS = (1 / LARGEST_ENTRY, LARGEST_ENTRY)  # those of a scale that the user gives

# The first step, as a share of the scale in each variable.
FIRST_STEP = 0.1
FIRST_STEP_OF_FEW = 0.2  # interpolation keeps its first samples in the model, and wide ones see past small bumps

# The calibration.
CURVATURES_DIFFER = 1e3  # those that differ by less are left to the model
CALIBRATION_LENGTHS = (1e-4, 1e-2, 1.0)  # in units of the scale; each is tried where the last showed no curvature
CALIBRATED_CURVATURE_SHOWS = 30.0  # times its error
