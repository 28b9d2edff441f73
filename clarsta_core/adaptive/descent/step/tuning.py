"""The constants of the step and of the search along it."""

# The model's minimum.
FACE_PASSES = 30  # each finds a face and minimizes on it; a few are the rule
PASS_SETTLED = 1e-3  # a pass that adds less than this share of the decrease ends the solve,
PROJECTION_SETTLED = 1e-4  # and so does a projected gradient step that adds less than this
BACKTRACKS = 12  # a direction that needs more is no descent
SUFFICIENT_FALL = 0.55  # at 0.5 the model would merely not rise
BACKTRACK_SHARES = (0.1, 0.5)  # after a rise, here and in the search, the next length is between these of the last

# When the search ends.
WORTH_A_ROUND = 0.1  # one more round must promise this share of what a round has bought in this iteration
MOST_ROUNDS, MOST_FAILURES = 8, 5  # beyond these, the direction is at fault and not the length
BLIND_ROUNDS = 4  # more of each where the first length was a guess
CHANGE_RESOLVED = 2.0  # a change under this many times the noise cannot be seen
STRAIGHT_FALL = 0.9  # of what the slopes promise; the lowest point of a parabola gains only half of that

# Its next length.
NEAREST_TRIAL = 0.1  # a trial goes at least this share of the way to the best one,
FARTHEST_TRIAL = 4.0  # and at most this many times as far,
FARTHEST_BLIND_TRIAL = 10.0  # or this many where the first length was a mere guess
FAR_HIGH = 10  # a far trial that is higher by this many times the gain says little of the parabola near the best
STRIDE = 1.6  # a parabola that fell short twice is overtaken by this factor
AFTER_NO_VALUE = 0.3  # a failed evaluation says only that the step was too long
SAME_TRIAL = 1e-3  # of the step; two trials nearer than this are one

# With several workers.
MOST_AT_ONCE = 15  # lengths in one round; more would lie too close to matter
BLIND_OCTAVES, WIDE_OCTAVES, USUAL_OCTAVES, NARROW_OCTAVES = 6.0, 3.0, 1.5, 0.2  # their spread, to each side
SPECULATIVE_TRIALS = 7  # lengths tried beside the samples of the next gradient
NEAR_GUESS = 2.1  # the model carries that gradient over to a trial that is up to this many times as far, or as near
