"""The constants of the samples' placement."""

# The stencil.
ROUND_POINTS = 2048  # keeps a round small enough to store and send at once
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
