"""Step 1 of an iteration: measure the gradient. `sampler` decides how."""
