"""The constants of the samples' placement."""

# The stencil.
SAMPLE_RETRIES = 2  # a failed sample is tried on the other side, and then nearer
RETRY_NEARER = 0.25  # nearer still, the noise would swamp the slope
LOPSIDED = 0.25  # with less room behind than this share of the room ahead, both samples go ahead
CENTER_READINGS = 3  # beside central differences, under random noise; they serve only to follow the noise

# The centre.
ENOUGH_ROOM = 0.5  # a sample may be cut to this share of its length before the centre moves for it
DEEPEST_CENTER = 0.25  # the centre gives up at most this share of the interior point's distance from a constraint

# Thin rows.
THIN_ROW = 8.0  # sample lengths; up to here, keeping to the row costs less than moving the centre off its side
MOST_THIN_ROWS = 0.5  # for each variable; with more, as in limits on a rate, most slopes would be across one anyway
LEAST_LEEWAY = 1e-6  # a variable on its bound follows the others only where no other can

# A spot check.
SPOT_CHECKED = 8  # variables that are sampled to tell what the others are like
SPOT_CHECKED_LEADERS = 3  # of those, the ones that matter most: a random few could all be idle

# Rays.
STRETCHES = (1e1, 1e2, 1e4, 1e8, 1e16)  # with nothing to go by, lengths change by these factors in turn
LONGEST_STRETCH = 1e16  # a power law is not trusted further
HORIZON = 1e6  # times a variable's size, or 1; if f is the same to the last digit there, no unit explains it
MOST_PROBES = 12  # on one ray; they place a length to a factor of 2 within hundreds of decades
NEAR_LEVEL = 10.0  # a change within this factor of the wanted one will do
NARROWEST_GAP = 1.5  # lengths nearer than this factor say the same
WIDEST_DIP = 12.0  # a fall is placed to within this factor; the engine does the rest
FLATTEST_POWER, STEEPEST_POWER = 0.25, 8.0  # of the length, that a change grows with; under the first, f levels off
LONGEST_PLATEAU = 6  # probes; if f is no lower so much nearer, it has a jump at the centre, or noise
ALONG_TREAD = 1.2  # times the length to a jump; the next step of a rounded variable is at least 1.5 times as far
STEP_SHOWS = 10.0  # times the noise; a lower step is the rounding of the value, not of the variable
TELLING_LENGTH = 0.1  # of the scale; a variable with less room cannot show that it has no effect
